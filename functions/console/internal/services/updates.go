package services

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// This file has the forms that update an instance.

func storedParameters(v *page.Visit, instanceID string) (json.RawMessage, error) {
	return client.Call[json.RawMessage](v.Ctx, v.Client, client.Request{
		Method: http.MethodGet,
		Path:   client.Instances.At(instanceID) + "/parameters",
		Query:  url.Values{"source": {"stored"}},
	})
}

// EditInstance changes the name and the parameters, and the plan if the query names one. It sends only
// what differs from when the form was opened. A group of parameters is sent whole, and so counts as one field.
func EditInstance(v *page.Visit) (page.Reply, error) {
	return editForm(v, v.ID(), draft{Request: api.Request{PlanID: v.Param("plan")}})
}

// instancePatch is the body of a patch that may also have a failure's changes of labels.
type instancePatch struct {
	api.InstanceFields
	Labels api.AskedLabels `json:"labels,omitzero"`
}

func editForm(v *page.Visit, id string, d draft) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, id)
	if err != nil || !v.IsPost() {
		return page.Redirect(linkTo(instance).URL), err
	}
	plan, err := parts.WholePlan(v, cmp.Or(d.PlanID, instance.PlanID))
	if err != nil {
		return page.Reply{}, err
	}
	var stored json.RawMessage
	if v.Pressed(formpage.OpenButton) || v.Pressed(formpage.SendButton) {
		stored, err = storedParameters(v, instance.ID)
		if err != nil {
			return page.Reply{}, err
		}
	}
	shown, err := d.over(stored)
	if err != nil {
		return page.Reply{}, err
	}
	p := d.newForm(v, instanceFrame(instance, "Edit "+instance.Name), "Save changes",
		"The fields hold what was sent before. Only what you change is sent to the broker.")
	body := instancePatch{Labels: d.Labels}
	body.PlanID = model.Given(d.PlanID)
	body.Context = d.Context
	body.Maintenance = d.Maintenance
	if body.PlanID.Set {
		p.Title = "Change the plan of " + instance.Name
		p.Button = "Change plan"
	}
	if plan.ID != "" {
		p.Aside = parts.PlanPanel(plan)
	}
	name := p.Add(form.Field{Name: "name", Label: "Name", Required: true, Value: instance.Name})
	if v.Pressed(formpage.OpenButton) {
		// The field began with the stored name, against which it is checked for another's change.
		name.Value = cmp.Or(d.Name.Value, name.Value)
	}
	if name.Value != p.Remember("earlier-name", strings.TrimSpace(instance.Name)) {
		body.Name = model.Given(name.Value)
	}
	p.AddParameters(schema.Update.In(plan.Schemas), shown)
	earlier := p.Remember("earlier", form.Snapshot(stored))
	changes, ok := p.Parameters.Changes(earlier)
	p.IsUnreadable = !ok
	body.Parameters = changes
	p.RefuseOvertakenFields()
	p.RefuseOvertaken(form.Overtaken(earlier, stored, changes))
	carriesMore := d.Context != nil || d.Maintenance != nil || d.hasLabelSteps()
	if !body.Name.Set && !body.PlanID.Set && changes == nil && !carriesMore {
		p.SendNothing()
	}
	request := change(d, http.MethodPatch, client.Instances.At(instance.ID), body)
	request.IfMatch = instance.ETag
	if body.PlanID.Set {
		request.IfMatch = p.AsOpened(instance.Common)
	}
	return p.Submit(request, formpage.GoTo(linkTo(instance).URL, "saved"))
}

// patchInstance applies only to the version that the form has shown.
func patchInstance(p *formpage.Form, instance api.Instance, body api.InstanceFields) (page.Reply, error) {
	request := client.AtOnce(client.Change(http.MethodPatch, client.Instances.At(instance.ID), body))
	request.IfMatch = p.AsOpened(instance.Common)
	return p.Submit(request, formpage.GoTo(linkTo(instance).URL, "saved"))
}

// UpgradeInstance takes an instance to the version that its plan names.
func UpgradeInstance(v *page.Visit) (page.Reply, error) {
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	plan, err := client.Plans.Get(v.Ctx, v.Client, instance.PlanID)
	if err != nil || plan.Maintenance.Version == "" {
		return page.Redirect(linkTo(instance).URL), err
	}
	p := formpage.New(v, instanceFrame(instance, "Upgrade "+instance.Name), "Upgrade")
	version := p.Remember("version", plan.Maintenance.Version)
	p.Intro = []string{
		"The broker takes the instance to version " + version + ". Its parameters stay as they are.",
		plan.Maintenance.Description,
	}
	body := api.InstanceFields{Maintenance: &model.Maintenance{Version: version}}
	return patchInstance(p, instance, body)
}

// ShareInstance returns the form that begins or ends the sharing of an instance.
func ShareInstance(shared bool) page.Handler {
	return func(v *page.Visit) (page.Reply, error) {
		instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
		if err != nil {
			return page.Reply{}, err
		}
		verb := "Share"
		intro := "A shared instance can be used under other names, through references that have the same owner."
		if !shared {
			verb = "Stop sharing"
			intro = "Any references to the instance must be deleted first."
		}
		p := formpage.New(v, instanceFrame(instance, verb+" "+instance.Name), verb)
		p.Intro = []string{intro}
		return patchInstance(p, instance, api.InstanceFields{Shared: &shared})
	}
}
