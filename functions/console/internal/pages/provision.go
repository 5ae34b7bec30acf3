package pages

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// This file has the forms that create and update an instance.

// reference holds the parameters of an instance that points to a shared one.
type reference struct {
	InstanceID string `json:"referenced_instance_id"`
}

func provision(v *visit) (reply, error) {
	plan, err := client.WholePlans.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	offering, err := client.Offerings.Get(v.ctx, v.apiClient, plan.OfferingID)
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

	body := api.NewInstance{Name: name.Value, PlanID: model.Some(plan.ID)}
	body.Parameters = p.parameters()
	body.Labels = labels
	request := client.AtOnce(client.Change(http.MethodPost, client.Instances.Path, body))
	request.Key = p.idempotencyKey()
	return p.submit(request, func(id string) string { return noting(pathTo(instancesSection, id), "created") })
}

func (v *visit) storedParameters(instanceID string) (json.RawMessage, error) {
	return client.Call[json.RawMessage](v.ctx, v.apiClient, client.Request{
		Method: http.MethodGet,
		Path:   client.Instances.At(instanceID) + "/parameters",
		Query:  url.Values{"source": {"stored"}},
	})
}

// editInstance changes the name and the parameters, and the plan if the query names one. It sends only
// what differs from when the form was opened. A group of parameters is sent whole, and so counts as one field.
func editInstance(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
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
	body := api.InstanceFields{PlanID: model.Given(v.param("plan"))}
	if body.PlanID.Set {
		p.Title = "Change the plan of " + instance.Name
		p.Submit = "Change plan"
	}
	if plan.ID != "" {
		p.Plan = new(planCardOf(plan))
	}
	name := p.add(form.Field{Name: "name", Label: "Name", Required: true, Value: instance.Name})
	if name.Value != p.remember("earlier-name", name.Value) {
		body.Name = model.Given(name.Value)
	}
	p.addParameters(schema.Update.In(plan.Schemas), stored)
	earlier := p.remember("earlier", form.Snapshot(stored))
	changes, ok := p.Parameters.Changes(earlier)
	p.isUnreadable = !ok
	body.Parameters = changes
	p.refuseOvertakenFields()
	p.refuseOvertaken(form.Overtaken(earlier, stored, changes))
	if !body.Name.Set && !body.PlanID.Set && changes == nil {
		p.sendNothing()
	}
	if body.PlanID.Set {
		return p.patch(instance, p.asOpened(instance.Common), body)
	}
	return p.patch(instance, instance.ETag, body)
}

func (p *formPage) patch(instance api.Instance, etag string, body api.InstanceFields) (reply, error) {
	request := client.AtOnce(client.Change(http.MethodPatch, client.Instances.At(instance.ID), body))
	request.IfMatch = etag
	return p.submit(request, goTo(linkTo(instance).URL, "saved"))
}

func upgradeInstance(v *visit) (reply, error) {
	instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	plan, err := client.Plans.Get(v.ctx, v.apiClient, instance.PlanID)
	if err != nil || plan.Maintenance.Version == "" {
		return redirect(linkTo(instance).URL), err
	}
	p := v.newForm(framed(instancesSection, "Upgrade "+instance.Name, linkTo(instance)), "Upgrade")
	version := p.remember("version", plan.Maintenance.Version)
	p.Intro = []string{
		"The broker takes the instance to version " + version + ". Its parameters stay as they are.",
		plan.Maintenance.Description,
	}
	body := api.InstanceFields{Maintenance: &model.Maintenance{Version: version}}
	return p.patch(instance, p.asOpened(instance.Common), body)
}

func shareInstance(shared bool) handler {
	return func(v *visit) (reply, error) {
		instance, err := client.Instances.Get(v.ctx, v.apiClient, v.id())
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
		return p.patch(instance, p.asOpened(instance.Common), api.InstanceFields{Shared: &shared})
	}
}
