package services

import (
	"net/http"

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
func addNewName(p *formpage.Form, d draft, hint string) *form.Field {
	return p.Add(form.Field{Name: "name", Label: "Name", Required: true, Hint: hint, Value: d.Name.Value})
}

// reference holds the parameters of an instance that points to a shared one.
type reference struct {
	InstanceID string `json:"referenced_instance_id"`
}

// Provision is the form for a new instance of a plan.
func Provision(v *page.Visit) (page.Reply, error) {
	d := draft{Request: api.Request{PlanID: v.ID()}}
	if shared := v.Param("references"); shared != "" {
		// A string always encodes.
		d.Parameters, _ = model.Marshal(reference{InstanceID: shared})
	}
	return provisionForm(v, d)
}

func provisionForm(v *page.Visit, d draft) (page.Reply, error) {
	plan, err := client.WholePlans.Get(v.Ctx, v.Client, d.PlanID)
	if err != nil {
		return page.Reply{}, err
	}
	services, err := parts.ServicesOf(v, plan.ID)
	if err != nil {
		return page.Reply{}, err
	}
	offering := services[plan.ID].Offering
	if (services[plan.ID].IsHidden || !plan.Ready) && !v.Pressed(formpage.SendButton) {
		return page.Message(http.StatusNotFound, "This plan takes no new instance",
			"The plan "+page.Quoted(plan.Name)+" is retired, or is no longer offered to you."), nil
	}
	title := offering.Title
	trail := page.Link{Label: title, URL: page.PathTo(page.MarketplaceSection, offering.ID)}
	p := d.newForm(v, page.Framed(page.MarketplaceSection, "Create an instance of "+title, trail), "Create instance")
	if d.failure != nil && d.failure.Owner() != v.Who.Tenant {
		p.KeepsFailure = p.Failure == d.failure.ID
		p.Intro = append(p.Intro, "It was for the tenant "+page.Quoted(d.failure.Owner())+", and is so again only "+
			"if you send it unchanged. What you create with this form belongs to no tenant, and the failure stays.")
	}
	p.Aside = parts.PlanPanel(plan)
	p.InsistOn("owner", v.Who.Tenant, "You have changed your tenant since this form was opened. "+
		"Send it again if the instance is to belong to the one that you act as now.")
	name := addNewName(p, d, "It can be changed later.")
	labels := addLabels(p, d)
	p.AddParameters(schema.Provision, plan, d.Parameters)
	body := api.NewInstance{Name: name.Value, PlanID: model.Some(plan.ID)}
	body.Parameters = p.ReadParameters()
	body.Labels = labels
	body.Context = d.Context
	request := change(d, http.MethodPost, client.Instances.Path, body)
	request.Key = p.IdempotencyKey()
	return p.Submit(request, func(id string) string {
		return page.Noting(page.PathTo(page.InstancesSection, id), "created")
	})
}
