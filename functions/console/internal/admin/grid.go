package admin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// The grid is one form, with its filters and its paging. So whatever leads to another part of it takes along the
// ticks that are not saved yet.

type gridPage struct {
	page.Frame
	View    gridView
	Brokers []form.Option
	Columns []audience
	Groups  []*gridGroup
	// Down and Across say which plans and which platforms are in view.
	Down, Across window
	// Unsaved is what Save would do. Carried holds the part of that whose cells are not in view.
	Unsaved, Carried gridEdits
	// Remark is about what a button for a whole service has left as it was.
	Remark string
	Curl   string
}

// gridGroup holds the rows of one service.
type gridGroup struct {
	Offering parts.OfferingCard
	// Plans counts all its plans, of which some may not be in view.
	Plans int
	Rows  []gridRow
}

type gridRow struct {
	Plan  api.Plan
	Cells []gridCell
	// Tenants counts the visibilities for single tenants. With HasMoreTenants it is only a part of them.
	Tenants        int
	HasMoreTenants bool
}

// VisibilityGrid shows plans against audiences, and saves the ticks that have changed.
func VisibilityGrid(v *page.Visit) (page.Reply, error) {
	edits, err := editsIn(v.Request.PostForm)
	if err != nil {
		return page.Reply{}, err
	}
	p := &gridPage{Frame: page.Framed(page.VisibilitiesSection, "Visibilities"), View: viewOf(v), Unsaved: edits}
	p.Address = p.View.URL()
	verb, target, _ := strings.Cut(v.Request.PostForm.Get(form.Button), ":")
	switch {
	case verb == formpage.SendButton:
		err := edits.save(v)
		if err == nil || page.IsSignedOut(err) {
			return page.Redirect(p.View.URL(page.NoticeParameter, "saved")), err
		}
		status, description := v.Explain(err)
		description, p.Mentions = v.InPlainWords(description)
		p.Fail(status, description+" The changes before this one are saved. The others are still as you left them.")
	case verb == "show" && edits.Count() == 0:
		return page.Redirect(p.View.URL()), nil
	}
	all, err := readGridSource(v)
	if err != nil {
		return page.Reply{}, err
	}
	plans := p.arrange(all)
	if verb == "give" || verb == "take" {
		err = p.tickService(v, all, target, verb == "give")
	}
	if err == nil && len(plans) > 0 {
		err = p.readRows(v, all, plans)
	}
	p.showUnsaved(v)
	return templates.Show("visibilities", p), err
}

// arrange chooses the columns, and returns the plans that are in view.
func (p *gridPage) arrange(all gridSource) []api.Plan {
	const rows, columns = 16, 6
	p.Brokers = page.Pluck(all.brokers, func(b api.Broker) form.Option {
		return form.Option{Value: b.ID, Label: b.Name, Selected: b.ID == p.View.Broker}
	})
	platforms := p.View.platformsIn(all)
	p.Across = windowOf(len(platforms), p.View.Across, columns)
	p.Columns = page.Pluck(platforms[p.Across.From:p.Across.To], audienceOf)
	tenants := allTenants
	tenants.types = append([]string{tenants.ID}, all.aliases...)
	if name := p.View.Tenant; formpage.LooksLikeList(name) {
		p.Fail(http.StatusBadRequest, page.Quoted(name)+" looks like several names. "+oneTenant)
	} else if name != "" {
		one := audience{ID: tenants.ID, Name: name, About: "tenant", tenant: name, types: tenants.types}
		p.Columns = slices.Insert(p.Columns, 0, one)
	}
	// What was asked for comes first, as a phone has room for little more.
	general := 0
	if p.View.Tenant+p.View.Platform != "" {
		general = len(p.Columns)
	}
	p.Columns = slices.Insert(p.Columns, general, everyone, tenants)
	plans := p.View.plansIn(all)
	p.Down = windowOf(len(plans), p.View.From, rows)
	return plans[p.Down.From:p.Down.To]
}

func (p *gridPage) readRows(v *page.Visit, all gridSource, plans []api.Plan) error {
	const tenantsCounted = 1000
	ofPlans := client.In("service_plan_id", page.Pluck(plans, api.Plan.Identifier))
	var general, ofTenant []api.Visibility
	c := v.Calls()
	c.Go(func() (err error) {
		general, err = client.Visibilities.All(v.Ctx, v.Client, ofPlans, "tenant notexists")
		return err
	})
	if p.View.Tenant != "" {
		c.Go(func() (err error) {
			forTenant := client.Term("tenant", "eq", p.View.Tenant)
			ofTenant, err = client.Visibilities.All(v.Ctx, v.Client, ofPlans, forTenant)
			return err
		})
	}
	ofTenants := page.List(c, client.Visibilities, client.Selection{
		Fields: []string{ofPlans, "tenant exists"},
		Limit:  tenantsCounted,
	})
	if err := c.Wait(); err != nil {
		return err
	}
	stored := byCell(slices.Concat(general, ofTenant))
	tenants := map[string]int{}
	for _, visibility := range ofTenants.Items {
		tenants[visibility.PlanID]++
	}
	for _, plan := range plans {
		row := gridRow{Plan: plan, Tenants: tenants[plan.ID], HasMoreTenants: ofTenants.Token != ""}
		for _, column := range p.Columns {
			row.Cells = append(row.Cells, cellOf(plan, column, stored, p.Unsaved))
		}
		if len(p.Groups) == 0 || p.Groups[len(p.Groups)-1].Offering.ID != plan.OfferingID {
			group := &gridGroup{Offering: all.offerings[plan.OfferingID], Plans: len(all.plansOf(plan.OfferingID))}
			p.Groups = append(p.Groups, group)
		}
		group := p.Groups[len(p.Groups)-1]
		group.Rows = append(group.Rows, row)
	}
	return nil
}

// tickService ticks or unticks every plan of an offering in one column. The target names both.
func (p *gridPage) tickService(v *page.Visit, all gridSource, target string, isTicked bool) error {
	offeringID, columnKey, _ := strings.Cut(target, " ")
	i := slices.IndexFunc(p.Columns, func(a audience) bool { return a.Key() == columnKey })
	if i < 0 {
		p.Remark = "The filters have changed, and that column with them, so nothing was ticked."
		return nil
	}
	column := p.Columns[i]
	plans := all.plansOf(offeringID)
	found, err := client.Visibilities.Among(v.Ctx, v.Client, "service_plan_id",
		page.Pluck(plans, api.Plan.Identifier), column.terms()...)
	stored := byCell(found)
	left := 0
	for _, plan := range plans {
		switch cell := cellOf(plan, column, stored, p.Unsaved); {
		case isTicked && !column.canUse(plan):
		case cell.Labelled != "" || p.Unsaved.Count() >= mostEdits:
			left++
		default:
			p.Unsaved.set(cell.Key, cell.VisibilityID, isTicked)
		}
	}
	if left > 0 {
		p.Remark = page.Count(left, "plan") + " stayed as before. A visibility with labels is changed on its " +
			"plan's page, and one save takes " + page.Count(mostEdits, "change") + " at most."
	}
	return err
}

func (p *gridPage) showUnsaved(v *page.Visit) {
	const mostCommands = 20
	p.Carried = p.Unsaved.clone()
	for _, group := range p.Groups {
		for _, row := range group.Rows {
			for _, cell := range row.Cells {
				p.Carried.forget(cell.Key)
			}
		}
	}
	curl := func(c gridChange) string { return v.Curl(c.Request) }
	changes := p.Unsaved.changes()
	if len(changes) <= mostCommands {
		p.Curl = cmp.Or(strings.Join(page.Pluck(changes, curl), "\n"),
			v.Curl(client.Request{Method: http.MethodGet, Path: client.Visibilities.Path}))
	}
}
