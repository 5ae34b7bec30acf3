package pages

import (
	"cmp"
	"net/http"
	"slices"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

type operationsPage struct {
	frame
	States     []form.Option
	ResourceID string
	Events     []event
	Paging     paging
}

func listOperations(v *visit) (reply, error) {
	p := &operationsPage{frame: framed(operationsSection, "Operations"), ResourceID: v.param("resource_id")}
	selection := client.Selection{NewestFirst: true, Limit: pageSize, Token: v.param("token")}
	for _, field := range []string{"state", "resource_id"} {
		if value := v.param(field); value != "" {
			selection.Fields = append(selection.Fields, client.Term(field, "eq", value))
		}
	}
	for _, state := range []model.State{"", model.InProgress, model.Failed, model.Succeeded} {
		label := capitalised(cmp.Or(string(state), "any state"))
		isChosen := string(state) == v.param("state")
		p.States = append(p.States, form.Option{Value: string(state), Label: label, Selected: isChosen})
	}
	page, err := client.Operations.List(v.ctx, v.apiClient, selection)
	if err != nil {
		return reply{}, err
	}
	p.Paging = v.paging("token", page.Token)
	p.Live = slices.ContainsFunc(page.Items, func(op api.Operation) bool { return op.State == model.InProgress })
	p.Events, err = v.events(page.Items)
	return show("operations", p), err
}

type operationPage struct {
	frame
	Event event
	// Again is the form that began a create, if the person has come from there.
	Again string
}

// showOperation goes on to the page in the parameter then, once the operation has succeeded.
func showOperation(v *visit) (reply, error) {
	e, err := v.readEvent()
	if err != nil {
		return reply{}, err
	}
	if then := v.param("then"); then != "" && hasGoneWell(*e.Operation) {
		return redirect(ownPage(then)), nil
	}
	p := &operationPage{frame: framed(operationsSection, e.fullTitle()), Event: e}
	p.Live = e.Active
	if again := v.param("again"); again != "" {
		p.Again = ownPage(again)
	}
	return show("operation", p), nil
}

// readEvent reads the operation in the request's path.
func (v *visit) readEvent() (event, error) {
	op, err := client.Operations.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return event{}, err
	}
	events, err := v.events([]api.Operation{op})
	if err != nil {
		return event{}, err
	}
	return events[0], nil
}

func retryOperation(v *visit) (reply, error) {
	return v.steer("retry", "retried", "Retry now", "The operation takes its next step at once.")
}

func cancelOperation(v *visit) (reply, error) {
	return v.steer("cancel", "cancelled", "Cancel the operation", "The operation ends as failed. "+
		"After a create, whatever the broker has made is deleted. The broker may still finish an update or a delete.")
}

func (v *visit) steer(verb, notice, button, effect string) (reply, error) {
	e, err := v.readEvent()
	if err != nil {
		return reply{}, err
	}
	own := link{e.fullTitle(), pathTo(operationsSection, e.ID)}
	p := v.newForm(framed(operationsSection, button, own), button)
	p.Intro = []string{effect}
	if verb == "cancel" && e.Type == model.Create {
		p.Goes = []string{"The " + e.noun() + " that is being created"}
		p.askForName(cmp.Or(e.Subject.Name, e.ResourceID))
	}
	request := client.Request{Method: http.MethodPost, Path: client.Operations.At(e.ID) + "/" + verb}
	return p.submit(request, goTo(own.URL, notice))
}
