package pages

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"

	"servicemanager/functions/console/internal/api"
	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// This file has the forms that create and update an instance.

type instanceBody struct {
	Name        string              `json:"name,omitempty"`
	PlanID      string              `json:"service_plan_id,omitempty"`
	Parameters  json.RawMessage     `json:"parameters,omitempty"`
	Labels      map[string][]string `json:"labels,omitempty"`
	Maintenance api.Maintenance     `json:"maintenance_info,omitzero"`
	Shared      *bool               `json:"shared,omitempty"`
}

// reference holds the parameters of an instance that points to a shared one.
type reference struct {
	InstanceID string `json:"referenced_instance_id"`
}

func provision(v *visit) (reply, error) {
	plan, err := api.WholePlans.Get(v.ctx, v.api, v.id())
	if err != nil {
		return reply{}, err
	}
	offering, err := api.Offerings.Get(v.ctx, v.api, plan.OfferingID)
	if err != nil {
		return reply{}, err
	}
	title := displayName(offering.Listed)
	trail := link{title, pathTo(marketplaceSection, offering.ID)}
	p := v.newForm(framed(marketplaceSection, "Create an instance of "+title, trail), "Create instance")
	p.Plan = new(planCardOf(plan))
	if p.remember("owner", v.who.Tenant) != v.who.Tenant {
		p.fail(http.StatusConflict, "You have changed your tenant since this form was opened. "+
			"Send it again if the instance is to belong to the one that you act as now.")
		p.Hidden.Set("owner", v.who.Tenant)
	}
	name := p.addNewName("It can be changed later.")
	labels := p.addLabels()
	var preset json.RawMessage
	if shared := v.param("references"); shared != "" {
		// A string always encodes.
		preset, _ = model.Marshal(reference{InstanceID: shared})
	}
	p.addParameters(schema.Provision.In(plan.Schemas), preset)

	body := instanceBody{Name: name.Value, PlanID: plan.ID, Parameters: p.parameters(), Labels: labels}
	request := atOnce(change(http.MethodPost, api.Instances.Path, body))
	request.Key = p.idempotencyKey()
	return p.submit(request, func(id string) string { return noting(pathTo(instancesSection, id), "created") })
}

func (v *visit) storedParameters(instanceID string) (json.RawMessage, error) {
	return api.Call[json.RawMessage](v.ctx, v.api, api.Request{
		Method: http.MethodGet,
		Path:   api.Instances.At(instanceID) + "/parameters",
		Query:  url.Values{"source": {"stored"}},
	})
}

// editInstance changes the name and the parameters, and the plan if the query names one. It sends only
// what differs from when the form was opened. A group of parameters is sent whole, and so counts as one field.
func editInstance(v *visit) (reply, error) {
	instance, err := api.Instances.Get(v.ctx, v.api, v.id())
	if err != nil || !v.isPost() {
		return redirect(linkTo(instance).URL), err
	}
	plan, err := v.wholePlan(cmp.Or(v.param("plan"), instance.PlanID))
	if err != nil {
		return reply{}, err
	}
	var stored json.RawMessage
	if v.pressed(openButton) || v.pressed(sendButton) {
		stored, err = v.storedParameters(instance.ID)
		if err != nil {
			return reply{}, err
		}
	}
	p := v.newForm(framed(instancesSection, "Edit "+instance.Name, linkTo(instance)), "Save changes")
	p.Intro = []string{"The fields hold what was sent before. Only what you change is sent to the broker."}
	body := instanceBody{PlanID: v.param("plan")}
	if body.PlanID != "" {
		p.Title = "Change the plan of " + instance.Name
		p.Submit = "Change plan"
	}
	if plan.ID != "" {
		p.Plan = new(planCardOf(plan))
	}
	name := p.add(form.Field{Name: "name", Label: "Name", Required: true, Value: instance.Name})
	if name.Value != p.remember("earlier-name", name.Value) {
		body.Name = name.Value
	}
	p.addParameters(schema.Update.In(plan.Schemas), stored)
	earlier := p.remember("earlier", form.Snapshot(stored))
	changes, ok := p.Parameters.Changes(earlier)
	p.isUnreadable = !ok
	body.Parameters = changes
	p.refuseOvertakenFields()
	p.refuseOvertaken(form.Overtaken(earlier, stored, changes))
	if body.Name == "" && body.PlanID == "" && changes == nil {
		p.sendNothing()
	}
	if body.PlanID != "" {
		return p.patch(instance, p.asOpened(instance.Common), body)
	}
	return p.patch(instance, instance.ETag, body)
}

func (p *formPage) patch(instance api.Instance, etag string, body instanceBody) (reply, error) {
	request := atOnce(change(http.MethodPatch, api.Instances.At(instance.ID), body))
	request.IfMatch = etag
	return p.submit(request, goTo(linkTo(instance).URL, "saved"))
}

func upgradeInstance(v *visit) (reply, error) {
	instance, err := api.Instances.Get(v.ctx, v.api, v.id())
	if err != nil {
		return reply{}, err
	}
	plan, err := api.Plans.Get(v.ctx, v.api, instance.PlanID)
	if err != nil || plan.Maintenance.Version == "" {
		return redirect(linkTo(instance).URL), err
	}
	p := v.newForm(framed(instancesSection, "Upgrade "+instance.Name, linkTo(instance)), "Upgrade")
	version := p.remember("version", plan.Maintenance.Version)
	p.Intro = []string{
		"The broker takes the instance to version " + version + ". Its parameters stay as they are.",
		plan.Maintenance.Description,
	}
	return p.patch(instance, p.asOpened(instance.Common), instanceBody{Maintenance: api.Maintenance{Version: version}})
}

func shareInstance(shared bool) handler {
	return func(v *visit) (reply, error) {
		instance, err := api.Instances.Get(v.ctx, v.api, v.id())
		if err != nil {
			return reply{}, err
		}
		verb := "Share"
		intro := "A shared instance can be used under other names, through references that have the same owner."
		if !shared {
			verb = "Stop sharing"
			intro = "Any references to the instance must be deleted first."
		}
		p := v.newForm(framed(instancesSection, verb+" "+instance.Name, linkTo(instance)), verb)
		p.Intro = []string{intro}
		return p.patch(instance, p.asOpened(instance.Common), instanceBody{Shared: &shared})
	}
}
