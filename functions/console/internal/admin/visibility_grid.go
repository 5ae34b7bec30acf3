package admin

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

const (
	gridRows    = 20
	gridColumns = 6
)

type gridPage struct {
	page.Frame
	Brokers []form.Option
	Search  string
	Columns []audience
	Rows    []gridRow
	// Paging is that of the rows, and Sideways that of the columns.
	Paging, Sideways page.Paging
	Curl             string
}

// audience is whom a visibility is for. The ID is that of a platform, or empty for everyone.
type audience struct{ ID, Name string }

var (
	everyone   = audience{"", "Everyone"}
	allTenants = audience{model.SelfPlatform, "All tenants"}
)

type gridRow struct {
	parts.Service
	Cells []gridCell
	// Tenants counts the visibilities for single tenants. With HasMoreTenants it is only a part of them.
	Tenants        int
	HasMoreTenants bool
}

type gridCell struct {
	// Key names the plan and the audience in a post.
	Key      string
	Audience string
	// VisibilityID is set if there is a visibility. One that IsLimited by labels is not changed in the grid.
	VisibilityID string
	IsLimited    bool
	IsTicked     bool
}

func cellKey(planID, audienceID string) string { return planID + " " + url.QueryEscape(audienceID) }

// gridChange is the request for one cell. Only a delete has a visibilityID.
type gridChange struct {
	client.Request
	key, visibilityID string
}

// gridChanges returns what leads from the grid as it was drawn to the grid as it is ticked.
// The creates come first, so that a failure leaves nobody without a plan that they should keep.
func gridChanges(posted url.Values) (changes []gridChange) {
	var deletes []gridChange
	had := map[string]bool{}
	for _, cell := range posted["had"] {
		visibilityID, key, _ := strings.Cut(cell, " ")
		had[key] = true
		if !slices.Contains(posted["cell"], key) {
			request := client.Request{Method: http.MethodDelete, Path: client.Visibilities.At(visibilityID)}
			deletes = append(deletes, gridChange{Request: request, key: key, visibilityID: visibilityID})
		}
	}
	for _, key := range posted["cell"] {
		planID, escaped, isCell := strings.Cut(key, " ")
		platformID, err := url.QueryUnescape(escaped)
		if isCell && err == nil && !had[key] {
			body := api.VisibilityFields{PlanID: model.Some(planID), PlatformID: model.Given(platformID)}
			request := client.Change(http.MethodPost, client.Visibilities.Path, body)
			changes = append(changes, gridChange{Request: request})
		}
	}
	return append(changes, deletes...)
}

// VisibilityGrid shows plans against audiences, and saves the ticks that have changed.
func VisibilityGrid(v *page.Visit) (page.Reply, error) {
	const maxCells = gridRows * (gridColumns + 2)
	if max(len(v.Request.PostForm["cell"]), len(v.Request.PostForm["had"])) > maxCells {
		text := fmt.Sprintf("The grid has at most %d cells, so nothing was changed.", maxCells)
		return page.Message(http.StatusBadRequest, "The request has too many cells", text), nil
	}
	p := &gridPage{Frame: page.Framed(page.VisibilitiesSection, "Visibilities"), Search: v.Param("q")}
	changes := gridChanges(v.Request.PostForm)
	if v.Pressed(formpage.SendButton) {
		err := sendAll(v, changes)
		if err == nil || page.IsSignedOut(err) {
			return page.Redirect(v.Here(page.NoticeParameter, "saved")), err
		}
		p.Fail(v.Explain(err))
		p.Problem += " The changes before this one are saved. The others are still ticked as you left them."
	}
	const maxCommands = 30
	curl := func(c gridChange) string { return v.Curl(c.Request) }
	p.Curl = strings.Join(page.Pluck(changes[:min(len(changes), maxCommands)], curl), "\n")
	if p.Curl == "" {
		p.Curl = v.Curl(client.Request{Method: http.MethodGet, Path: client.Visibilities.Path})
	}
	return templates.Show("visibilities", p), p.read(v)
}

// sendAll stops at the first failure. What someone else has done already is none.
func sendAll(v *page.Visit, changes []gridChange) error {
	for _, c := range changes {
		err := sendGridChange(v, c)
		isGone := c.visibilityID != "" && client.HasStatus(err, http.StatusNotFound)
		if err != nil && !isGone && !client.HasCode(err, model.VisibilityAlreadyExists) {
			return err
		}
	}
	return nil
}

// sendGridChange deletes a visibility only if it is still what the tick stood for.
func sendGridChange(v *page.Visit, c gridChange) error {
	if c.visibilityID != "" {
		now, err := client.Visibilities.Get(v.Ctx, v.Client, c.visibilityID)
		if err != nil {
			return err
		}
		if len(now.Labels) > 0 || cellKey(now.PlanID, now.Platform()) != c.key {
			return client.Refusal(http.StatusConflict,
				"Someone else has changed a visibility whose tick you took away, so it was not deleted.")
		}
		c.IfMatch = now.ETag
	}
	_, err := v.Send(c.Request)
	return err
}

func (p *gridPage) read(v *page.Visit) error {
	const maxBrokers = 100
	selection := client.Selection{Fields: []string{parts.IsListed}, Limit: gridRows, Token: v.Param("token")}
	if broker := v.Param("broker"); broker != "" {
		selection.Fields = append(selection.Fields, client.Term("broker_id", "eq", broker))
	}
	if offering := v.Param("offering"); offering != "" {
		selection.Fields = append(selection.Fields, client.Term("service_offering_id", "eq", offering))
	}
	if p.Search != "" {
		selection.Fields = append(selection.Fields, client.Term("name", "contains", p.Search))
	}
	c := v.Calls()
	plans := page.List(c, client.Plans, selection)
	platforms := page.List(c, client.Platforms, client.Selection{Limit: gridColumns, Token: v.Param("platforms")})
	brokers := page.List(c, client.Brokers, client.Selection{Limit: maxBrokers})
	if err := c.Wait(); err != nil {
		return err
	}
	p.Paging = v.Paging("token", plans.Token)
	p.Sideways = v.Paging("platforms", platforms.Token)
	p.Brokers = page.Pluck(brokers.Items, func(b api.Broker) form.Option {
		return form.Option{Value: b.ID, Label: b.Name, Selected: b.ID == v.Param("broker")}
	})
	p.Columns = append([]audience{everyone, allTenants}, page.Pluck(platforms.Items, audienceOf)...)
	if len(plans.Items) == 0 {
		return nil
	}
	return p.readRows(v, plans.Items)
}

func audienceOf(p api.Platform) audience { return audience{p.ID, p.Name} }

func (p *gridPage) readRows(v *page.Visit, plans []api.Plan) error {
	const tenantsCounted = 1000
	ofPlans := client.In("service_plan_id", page.Pluck(plans, api.Plan.Identifier))
	var visibilities []api.Visibility
	c := v.Calls()
	c.Go(func() (err error) {
		visibilities, err = client.Visibilities.All(v.Ctx, v.Client, ofPlans, "tenant notexists")
		return err
	})
	ofTenants := page.List(c, client.Visibilities, client.Selection{
		Fields: []string{ofPlans, "tenant exists"},
		Limit:  tenantsCounted,
	})
	offerings := page.ByID(c, client.Offerings, page.Pluck(plans, func(p api.Plan) string { return p.OfferingID })...)
	if err := c.Wait(); err != nil {
		return err
	}
	byCell := map[string]api.Visibility{}
	for _, visibility := range visibilities {
		byCell[cellKey(visibility.PlanID, visibility.Platform())] = visibility
	}
	tenants := map[string]int{}
	for _, visibility := range ofTenants.Items {
		tenants[visibility.PlanID]++
	}
	for _, plan := range plans {
		row := gridRow{
			Service:        parts.ServiceOf(plan, offerings),
			Tenants:        tenants[plan.ID],
			HasMoreTenants: ofTenants.Token != "",
		}
		for _, column := range p.Columns {
			row.Cells = append(row.Cells, cellOf(v, cellKey(plan.ID, column.ID), column, byCell))
		}
		p.Rows = append(p.Rows, row)
	}
	slices.SortStableFunc(p.Rows, func(a, b gridRow) int { return strings.Compare(a.Offering.Title, b.Offering.Title) })
	return nil
}

// cellOf shows what is stored, unless the person has changed the cell and that is not saved yet.
func cellOf(v *page.Visit, key string, column audience, byCell map[string]api.Visibility) gridCell {
	visibility, exists := byCell[key]
	cell := gridCell{
		Key:          key,
		Audience:     column.Name,
		VisibilityID: visibility.ID,
		IsLimited:    len(visibility.Labels) > 0,
		IsTicked:     exists,
	}
	isTicked := slices.Contains(v.Request.PostForm["cell"], key)
	isThisCell := func(had string) bool { return strings.HasSuffix(had, " "+key) }
	wasTicked := slices.ContainsFunc(v.Request.PostForm["had"], isThisCell)
	if isTicked != wasTicked {
		cell.IsTicked = isTicked
	}
	return cell
}
