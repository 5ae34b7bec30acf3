package pages

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

const (
	gridRows    = 20
	gridColumns = 6
)

type gridPage struct {
	frame
	Brokers []form.Option
	Search  string
	Columns []audience
	Rows    []gridRow
	// Paging is that of the rows, and Sideways that of the columns.
	Paging, Sideways paging
	Curl             string
}

// audience is whom a visibility is for. The ID is that of a platform, or empty for everyone.
type audience struct{ ID, Name string }

var (
	everyone   = audience{"", "Everyone"}
	allTenants = audience{model.SelfPlatform, "All tenants"}
)

type gridRow struct {
	service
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

func visibilityGrid(v *visit) (reply, error) {
	const maxCells = gridRows * (gridColumns + 2)
	if max(len(v.r.PostForm["cell"]), len(v.r.PostForm["had"])) > maxCells {
		text := fmt.Sprintf("The grid has at most %d cells, so nothing was changed.", maxCells)
		return message(http.StatusBadRequest, "The request has too many cells", text), nil
	}
	p := &gridPage{frame: framed(visibilitiesSection, "Visibilities"), Search: v.param("q")}
	changes := gridChanges(v.r.PostForm)
	if v.pressed(sendButton) {
		err := v.sendAll(changes)
		if err == nil || isSignedOut(err) {
			return redirect(v.here(noticeParameter, "saved")), err
		}
		p.fail(v.explain(err))
		p.Problem += " The changes before this one are saved. The others are still ticked as you left them."
	}
	const maxCommands = 30
	curl := func(c gridChange) string { return v.curl(c.Request) }
	p.Curl = strings.Join(pluck(changes[:min(len(changes), maxCommands)], curl), "\n")
	if p.Curl == "" {
		p.Curl = v.curl(client.Request{Method: http.MethodGet, Path: client.Visibilities.Path})
	}
	return show("visibilities", p), p.read(v)
}

// sendAll stops at the first failure. What someone else has done already is none.
func (v *visit) sendAll(changes []gridChange) error {
	for _, c := range changes {
		err := v.sendGridChange(c)
		isGone := c.visibilityID != "" && client.HasStatus(err, http.StatusNotFound)
		if err != nil && !isGone && !client.HasCode(err, model.VisibilityAlreadyExists) {
			return err
		}
	}
	return nil
}

// sendGridChange deletes a visibility only if it is still what the tick stood for.
func (v *visit) sendGridChange(c gridChange) error {
	if c.visibilityID != "" {
		now, err := client.Visibilities.Get(v.ctx, v.apiClient, c.visibilityID)
		if err != nil {
			return err
		}
		if len(now.Labels) > 0 || cellKey(now.PlanID, now.Platform()) != c.key {
			return client.Refusal(http.StatusConflict,
				"Someone else has changed a visibility whose tick you took away, so it was not deleted.")
		}
		c.IfMatch = now.ETag
	}
	_, err := v.send(c.Request)
	return err
}

func (p *gridPage) read(v *visit) error {
	const maxBrokers = 100
	selection := client.Selection{Fields: []string{isListed}, Limit: gridRows, Token: v.param("token")}
	if broker := v.param("broker"); broker != "" {
		selection.Fields = append(selection.Fields, client.Term("broker_id", "eq", broker))
	}
	if offering := v.param("offering"); offering != "" {
		selection.Fields = append(selection.Fields, client.Term("service_offering_id", "eq", offering))
	}
	if p.Search != "" {
		selection.Fields = append(selection.Fields, client.Term("name", "contains", p.Search))
	}
	c := v.calls()
	plans := list(c, client.Plans, selection)
	platforms := list(c, client.Platforms, client.Selection{Limit: gridColumns, Token: v.param("platforms")})
	brokers := list(c, client.Brokers, client.Selection{Limit: maxBrokers})
	if err := c.Wait(); err != nil {
		return err
	}
	p.Paging = v.paging("token", plans.Token)
	p.Sideways = v.paging("platforms", platforms.Token)
	p.Brokers = pluck(brokers.Items, func(b api.Broker) form.Option {
		return form.Option{Value: b.ID, Label: b.Name, Selected: b.ID == v.param("broker")}
	})
	p.Columns = append([]audience{everyone, allTenants}, pluck(platforms.Items, audienceOf)...)
	if len(plans.Items) == 0 {
		return nil
	}
	return p.readRows(v, plans.Items)
}

func audienceOf(p api.Platform) audience { return audience{p.ID, p.Name} }

func (p *gridPage) readRows(v *visit, plans []api.Plan) error {
	const tenantsCounted = 1000
	ofPlans := client.In("service_plan_id", pluck(plans, api.Plan.Identifier))
	var visibilities []api.Visibility
	c := v.calls()
	c.Go(func() (err error) {
		visibilities, err = client.Visibilities.All(v.ctx, v.apiClient, ofPlans, "tenant notexists")
		return err
	})
	ofTenants := list(c, client.Visibilities, client.Selection{
		Fields: []string{ofPlans, "tenant exists"},
		Limit:  tenantsCounted,
	})
	offerings := byID(c, client.Offerings, pluck(plans, func(p api.Plan) string { return p.OfferingID })...)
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
			service:        service{Plan: planCardOf(plan), Offering: cardOf(offerings[plan.OfferingID])},
			Tenants:        tenants[plan.ID],
			HasMoreTenants: ofTenants.Token != "",
		}
		for _, column := range p.Columns {
			row.Cells = append(row.Cells, v.gridCell(cellKey(plan.ID, column.ID), column, byCell))
		}
		p.Rows = append(p.Rows, row)
	}
	slices.SortStableFunc(p.Rows, func(a, b gridRow) int { return strings.Compare(a.Offering.Title, b.Offering.Title) })
	return nil
}

// gridCell shows what is stored, unless the person has changed the cell and that is not saved yet.
func (v *visit) gridCell(key string, column audience, byCell map[string]api.Visibility) gridCell {
	visibility, exists := byCell[key]
	cell := gridCell{
		Key:          key,
		Audience:     column.Name,
		VisibilityID: visibility.ID,
		IsLimited:    len(visibility.Labels) > 0,
		IsTicked:     exists,
	}
	isTicked := slices.Contains(v.r.PostForm["cell"], key)
	isThisCell := func(had string) bool { return strings.HasSuffix(had, " "+key) }
	wasTicked := slices.ContainsFunc(v.r.PostForm["had"], isThisCell)
	if isTicked != wasTicked {
		cell.IsTicked = isTicked
	}
	return cell
}
