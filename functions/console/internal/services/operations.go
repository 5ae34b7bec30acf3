package services

import (
	"slices"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

type operationsPage struct {
	page.Frame
	States             []form.Option
	Search, ResourceID string
	IsForOneBroker     bool
	Operations         []parts.Operation
	Paging             page.Paging
}

// operationStates are the choices of the filter by state, each with its term.
var operationStates = []struct{ value, label, term string }{
	{"", "Any state", ""},
	{"in progress", "In progress", "state eq 'in progress'"},
	{"waiting", "Waiting for a broker", "reschedule eq true and waiting_for_broker_id exists"},
	{"unresolved", "Failed and unresolved", parts.IsUnresolved},
	{"failed", "Failed", "state eq 'failed'"},
	{"succeeded", "Succeeded", "state eq 'succeeded'"},
}

// ListOperations shows a page of the operations, newest first.
func ListOperations(v *page.Visit) (page.Reply, error) {
	p := &operationsPage{
		Frame:      page.Framed(page.OperationsSection, "Operations"),
		Search:     v.Param("resource_name"),
		ResourceID: v.Param("resource_id"),

		IsForOneBroker: v.Param("waiting_for_broker_id") != "",
	}
	selection := client.Selection{NewestFirst: true, Limit: page.PageSize, Token: v.Param("token")}
	selection.Fields = termsFor(v, "resource_name", "resource_id", "waiting_for_broker_id")
	for _, state := range operationStates {
		isChosen := state.value == v.Param("state")
		p.States = append(p.States, form.Option{Value: state.value, Label: state.label, Selected: isChosen})
		if isChosen && state.term != "" {
			selection.Fields = append(selection.Fields, state.term)
		}
	}
	listed, err := client.Operations.List(v.Ctx, v.Client, selection)
	if err != nil {
		return page.Reply{}, err
	}
	p.Paging = v.Paging("token", listed.Token)
	p.Live = slices.ContainsFunc(listed.Items, func(op api.Operation) bool { return op.State == model.InProgress })
	p.Operations, err = parts.WithSubjects(v, listed.Items)
	return templates.Show("operations", p), err
}

// termsFor returns a term for each of the fields that the request's query gives a value.
func termsFor(v *page.Visit, fields ...string) (terms []string) {
	for _, field := range fields {
		if value := v.Param(field); value != "" {
			terms = append(terms, client.Term(field, "eq", value))
		}
	}
	return terms
}

type operationPage struct {
	page.Frame
	Operation parts.Operation
	// Request is set only if the person has asked for it.
	Request string
	// Brokers holds those at which a forced delete has left something.
	Brokers map[string]api.Broker
}

// ShowOperation goes on to the page in the parameter then, once the operation has succeeded. A post also shows
// what was asked.
func ShowOperation(v *page.Visit) (page.Reply, error) {
	op, err := readOperation(v)
	if err != nil {
		return page.Reply{}, err
	}
	if then := v.Param("then"); then != "" && formpage.HasGoneWell(*op.Operation) {
		return page.Redirect(page.OwnPage(then)), nil
	}
	op.Explain(v)
	p := &operationPage{Frame: page.Framed(page.OperationsSection, op.FullTitle()), Operation: op}
	p.Live = op.Active
	if op.LeftAtBroker != nil && v.Who.ReadsAll() {
		ids := page.Pluck(op.LeftAtBroker, func(l api.Leftover) string { return l.BrokerID })
		p.Brokers, err = client.Brokers.ByID(v.Ctx, v.Client, ids)
	}
	if err == nil && v.IsPost() {
		var asked client.Answer
		asked, err = v.Send(requestOf(op.ID))
		p.Request = form.Indent(asked.Body)
	}
	return templates.Show("operation", p), err
}

// readOperation reads the operation in the request's path.
func readOperation(v *page.Visit) (parts.Operation, error) {
	op, err := client.Operations.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.Operation{}, err
	}
	told, err := parts.WithSubjects(v, []api.Operation{op})
	if err != nil {
		return parts.Operation{}, err
	}
	return told[0], nil
}
