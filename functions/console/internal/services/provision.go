package services

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
)

// addNewName adds the field for the name of an instance or a binding that is to be created.
func addNewName(p *formpage.Form, hint string) *form.Field {
	name := p.Add(form.Field{Name: "name", Label: "Name", Required: true, Hint: hint, Value: p.Visit.Param("name")})
	p.Again = page.OwnPage(p.Visit.Here("name", name.Value))
	return name
}

// This file has the forms that create and update an instance.

// reference holds the parameters of an instance that points to a shared one.
type reference struct {
	InstanceID string `json:"referenced_instance_id"`
}

// Provision is the form for a new instance of a plan.
func Provision(v *page.Visit) (page.Reply, error) {
	plan, err := client.WholePlans.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	offering, err := client.Offerings.Get(v.Ctx, v.Client, plan.OfferingID)
	if err != nil {
		return page.Reply{}, err
	}
	title := parts.DisplayName(offering.Listed)
	trail := page.Link{Label: title, URL: page.PathTo(page.MarketplaceSection, offering.ID)}
	p := formpage.New(v, page.Framed(page.MarketplaceSection, "Create an instance of "+title, trail), "Create instance")
	p.Aside = parts.PlanPanel(plan)
	if p.Remember("owner", v.Who.Tenant) != v.Who.Tenant {
		p.Fail(http.StatusConflict, "You have changed your tenant since this form was opened. "+
			"Send it again if the instance is to belong to the one that you act as now.")
		p.Hidden.Set("owner", v.Who.Tenant)
	}
	name := addNewName(p, "It can be changed later.")
	labels := addLabels(p)
	var preset json.RawMessage
	if shared := v.Param("references"); shared != "" {
		// A string always encodes.
		preset, _ = model.Marshal(reference{InstanceID: shared})
	}
	p.AddParameters(schema.Provision.In(plan.Schemas), preset)

	body := api.NewInstance{Name: name.Value, PlanID: model.Some(plan.ID)}
	body.Parameters = p.ReadParameters()
	body.Labels = labels
	request := client.AtOnce(client.Change(http.MethodPost, client.Instances.Path, body))
	request.Key = p.IdempotencyKey()
	return p.Submit(request, func(id string) string {
		return page.Noting(page.PathTo(page.InstancesSection, id), "created")
	})
}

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
	instance, err := client.Instances.Get(v.Ctx, v.Client, v.ID())
	if err != nil || !v.IsPost() {
		return page.Redirect(linkTo(instance).URL), err
	}
	plan, err := parts.WholePlan(v, cmp.Or(v.Param("plan"), instance.PlanID))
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
	p := formpage.New(v, instanceFrame(instance, "Edit "+instance.Name), "Save changes")
	p.Intro = []string{"The fields hold what was sent before. Only what you change is sent to the broker."}
	body := api.InstanceFields{PlanID: model.Given(v.Param("plan"))}
	if body.PlanID.Set {
		p.Title = "Change the plan of " + instance.Name
		p.Button = "Change plan"
	}
	if plan.ID != "" {
		p.Aside = parts.PlanPanel(plan)
	}
	name := p.Add(form.Field{Name: "name", Label: "Name", Required: true, Value: instance.Name})
	if name.Value != p.Remember("earlier-name", name.Value) {
		body.Name = model.Given(name.Value)
	}
	p.AddParameters(schema.Update.In(plan.Schemas), stored)
	earlier := p.Remember("earlier", form.Snapshot(stored))
	changes, ok := p.Parameters.Changes(earlier)
	p.IsUnreadable = !ok
	body.Parameters = changes
	p.RefuseOvertakenFields()
	p.RefuseOvertaken(form.Overtaken(earlier, stored, changes))
	if !body.Name.Set && !body.PlanID.Set && changes == nil {
		p.SendNothing()
	}
	if body.PlanID.Set {
		return patchInstance(p, instance, p.AsOpened(instance.Common), body)
	}
	return patchInstance(p, instance, instance.ETag, body)
}

func patchInstance(p *formpage.Form, instance api.Instance, etag string, body api.InstanceFields) (page.Reply, error) {
	request := client.AtOnce(client.Change(http.MethodPatch, client.Instances.At(instance.ID), body))
	request.IfMatch = etag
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
	return patchInstance(p, instance, p.AsOpened(instance.Common), body)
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
		return patchInstance(p, instance, p.AsOpened(instance.Common), api.InstanceFields{Shared: &shared})
	}
}
