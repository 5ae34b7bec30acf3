package services

import (
	"cmp"
	"net/http"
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
	States     []form.Option
	ResourceID string
	Events     []parts.Event
	Paging     page.Paging
}

// ListOperations shows a page of the operations, newest first.
func ListOperations(v *page.Visit) (page.Reply, error) {
	p := &operationsPage{Frame: page.Framed(page.OperationsSection, "Operations"), ResourceID: v.Param("resource_id")}
	selection := client.Selection{NewestFirst: true, Limit: page.PageSize, Token: v.Param("token")}
	for _, field := range []string{"state", "resource_id"} {
		if value := v.Param(field); value != "" {
			selection.Fields = append(selection.Fields, client.Term(field, "eq", value))
		}
	}
	for _, state := range []model.State{"", model.InProgress, model.Failed, model.Succeeded} {
		label := page.Capitalised(cmp.Or(string(state), "any state"))
		isChosen := string(state) == v.Param("state")
		p.States = append(p.States, form.Option{Value: string(state), Label: label, Selected: isChosen})
	}
	listed, err := client.Operations.List(v.Ctx, v.Client, selection)
	if err != nil {
		return page.Reply{}, err
	}
	p.Paging = v.Paging("token", listed.Token)
	p.Live = slices.ContainsFunc(listed.Items, func(op api.Operation) bool { return op.State == model.InProgress })
	p.Events, err = parts.EventsOf(v, listed.Items)
	return templates.Show("operations", p), err
}

type operationPage struct {
	page.Frame
	Event parts.Event
	// Again is the form that began a create, if the person has come from there.
	Again string
}

// ShowOperation goes on to the page in the parameter then, once the operation has succeeded.
func ShowOperation(v *page.Visit) (page.Reply, error) {
	e, err := readEvent(v)
	if err != nil {
		return page.Reply{}, err
	}
	if then := v.Param("then"); then != "" && formpage.HasGoneWell(*e.Operation) {
		return page.Redirect(page.OwnPage(then)), nil
	}
	p := &operationPage{Frame: page.Framed(page.OperationsSection, e.FullTitle()), Event: e}
	p.Live = e.Active
	if again := v.Param("again"); again != "" {
		p.Again = page.OwnPage(again)
	}
	return templates.Show("operation", p), nil
}

// readEvent reads the operation in the request's path.
func readEvent(v *page.Visit) (parts.Event, error) {
	op, err := client.Operations.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return parts.Event{}, err
	}
	events, err := parts.EventsOf(v, []api.Operation{op})
	if err != nil {
		return parts.Event{}, err
	}
	return events[0], nil
}

// RetryOperation makes an operation's next step due at once.
func RetryOperation(v *page.Visit) (page.Reply, error) {
	return steer(v, "retry", "retried", "Retry now", "The operation takes its next step at once.")
}

// CancelOperation has a cancel confirmed.
func CancelOperation(v *page.Visit) (page.Reply, error) {
	return steer(v, "cancel", "cancelled", "Cancel the operation", "The operation ends as failed. "+
		"After a create, whatever the broker has made is deleted. The broker may still finish an update or a delete.")
}

func steer(v *page.Visit, verb, notice, button, effect string) (page.Reply, error) {
	e, err := readEvent(v)
	if err != nil {
		return page.Reply{}, err
	}
	own := page.Link{Label: e.FullTitle(), URL: page.PathTo(page.OperationsSection, e.ID)}
	p := formpage.New(v, page.Framed(page.OperationsSection, button, own), button)
	p.Intro = []string{effect}
	if verb == "cancel" && e.Type == model.Create {
		p.Goes = []string{"The " + e.Noun() + " that is being created"}
		p.AskForName(cmp.Or(e.Subject.Name, e.ResourceID))
	}
	request := client.Request{Method: http.MethodPost, Path: client.Operations.At(e.ID) + "/" + verb}
	return p.Submit(request, formpage.GoTo(own.URL, notice))
}
