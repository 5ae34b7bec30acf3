package services

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

type activityPage struct {
	page.Frame
	// Query holds the filters as they were typed.
	Query          url.Values
	Actions, Kinds []form.Option
	// Scope holds the filters that only a link sets. It maps each to its value.
	Scope map[string]string
	// Others leads to the events that have the same name or person in another field.
	Others     []page.Link
	IsFiltered bool
	Events     []parts.Event
	Paging     page.Paging
}

var (
	actions = []model.Action{
		model.Action(model.Create), model.Action(model.Update), model.Action(model.Delete), model.ReadCredentials,
		model.Retry, model.Cancel, model.Dismiss, model.CleanUp, model.Import,
	}
	kinds = []model.Kind{
		model.Instances, model.Bindings, model.Brokers, model.Offerings, model.Plans,
		model.Visibilities, model.Platforms, model.Tenants,
	}
	// alternatives holds the fields in which each of two filters may be found. A query cannot ask for one or another.
	alternatives = map[string][]struct{ name, label string }{
		"resource_name": {
			{"resource_name", "under that name"},
			{"new_name", "that give something that name"},
			{"resource_id", "of that ID"},
		},
		"person": {
			{"requested_by_name", "by that name"},
			{"on_behalf_of", "as the user of a platform"},
			{"requested_by", "by that subject or client ID"},
		},
	}
)

// Activity searches the audit trail, newest first.
func Activity(v *page.Visit) (page.Reply, error) {
	p := newActivityPage(v)
	terms := termsFor(v, "action", "resource_type", "tenant", "resource_id", "plan_name")
	terms = append(terms, p.dayTerms(v)...)
	terms, err := p.withEither(v, "resource_name", terms)
	if err == nil {
		terms, err = p.withEither(v, "person", terms)
	}
	p.IsFiltered = terms != nil
	var listed api.Page[api.Event]
	if err == nil && p.Problem == "" {
		selection := client.Selection{Fields: terms, NewestFirst: true, Limit: 2 * page.PageSize}
		selection.Token = v.Param("token")
		listed, err = client.Events.List(v.Ctx, v.Client, selection)
	}
	if client.HasStatus(err, http.StatusBadRequest) {
		p.Fail(v.Explain(err))
		err = nil
	}
	p.Events = parts.EventsOf(v, listed.Items)
	p.Paging = v.Paging("token", listed.Token)
	return templates.Show("activity", p), err
}

func newActivityPage(v *page.Visit) *activityPage {
	p := &activityPage{
		Frame:   page.Framed(page.ActivitySection, "Activity"),
		Query:   v.Request.URL.Query(),
		Actions: []form.Option{{Label: "Any action"}},
		Kinds:   []form.Option{{Label: "Any kind"}},
		Scope:   map[string]string{},
	}
	option := func(parameter, value, label string) form.Option {
		return form.Option{Value: value, Label: label, Selected: v.Param(parameter) == value}
	}
	for _, action := range actions {
		p.Actions = append(p.Actions, option("action", string(action), parts.ActionLabel(action)))
	}
	for _, kind := range kinds {
		p.Kinds = append(p.Kinds, option("resource_type", kind.Path(), page.Capitalised(kind.Noun())))
	}
	for _, field := range []string{"resource_id", "plan_name"} {
		if value := v.Param(field); value != "" {
			p.Scope[field] = value
		}
	}
	return p
}

// dayTerms takes both days whole, in UTC. A day that it cannot read becomes the page's problem.
func (p *activityPage) dayTerms(v *page.Visit) (terms []string) {
	for _, bound := range []struct {
		parameter, operator string
		days                int
	}{{"first", "ge", 0}, {"last", "lt", 1}} {
		typed := v.Param(bound.parameter)
		if day, err := time.Parse(time.DateOnly, typed); err == nil {
			at := day.AddDate(0, 0, bound.days).Format(time.RFC3339)
			terms = append(terms, client.Term("created_at", bound.operator, at))
		} else if typed != "" {
			p.Fail(http.StatusBadRequest, "Write a day as 2030-12-31, and not as "+page.Quoted(typed)+".")
		}
	}
	if first, last := v.Param("first"), v.Param("last"); len(terms) == 2 && first > last {
		p.Fail(http.StatusBadRequest, "The first day is after the last.")
	}
	return terms
}

// withEither adds a filter's term for the first of its fields that has a match, or for the one that the request names.
func (p *activityPage) withEither(v *page.Visit, filter string, terms []string) ([]string, error) {
	value := v.Param(filter)
	if value == "" {
		return terms, nil
	}
	fields := alternatives[filter]
	choice := filter + "_as"
	with := func(field string) []string { return append(slices.Clone(terms), client.Term(field, "eq", value)) }
	c := v.Calls()
	var probes []*api.Page[api.Event]
	for _, field := range fields {
		probe := client.Selection{Fields: with(field.name), NewestFirst: true, Limit: 1}
		probes = append(probes, page.List(c, client.Events, probe))
	}
	err := c.Wait()
	chosen := ""
	for i, field := range fields {
		switch {
		case len(probes[i].Items) == 0 && probes[i].Token == "":
		case chosen == "" && cmp.Or(v.Param(choice), field.name) == field.name:
			chosen = field.name
		default:
			p.Others = append(p.Others, page.Link{Label: field.label, URL: v.Here(choice, field.name, "token", "")})
		}
	}
	return with(cmp.Or(chosen, fields[0].name)), err
}
