package admin

import (
	"net/http"
	"strconv"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// ListTenants shows a page of the tenants that have a record.
func ListTenants(v *page.Visit) (page.Reply, error) {
	p, err := readList(v, page.TenantsSection, client.Tenants)
	return templates.Show("tenants", p), err
}

// addTenantFields adds the fields that can be changed, which start with the tenant's values.
func addTenantFields(p *formpage.Form, t api.Tenant) (body api.TenantFields) {
	limit := ""
	if t.Quota.Instances != nil {
		limit = strconv.FormatInt(*t.Quota.Instances, 10)
	}
	quota := p.Add(form.Field{
		Control: form.Number,
		Name:    "quota",
		Label:   "Most instances",
		Hint:    "Leave it empty for no limit. A lower quota deletes nothing.",
		Value:   limit,
	})
	body.Quota.Set = true
	if number, err := strconv.ParseInt(quota.Value, 10, 64); err == nil && number >= 0 {
		body.Quota.Value.Instances = &number
	} else if quota.Value != "" {
		quota.Faults = []string{"Write a whole number from 0, without separators."}
	}
	clients := p.Add(form.Field{
		Name:      "clients",
		Label:     "Clients",
		Help:      "Programs with a token of one of these OAuth clients act as this tenant. People need none.",
		Hint:      "One client ID a line.",
		Multiline: true,
		Value:     strings.Join(t.ClientIDs, "\n"),
	})
	p.RefuseList(clients, "Write one client a line.")
	body.ClientIDs = model.Some(append([]string{}, form.NonEmptyLines(clients.Value)...))
	return body
}

const oneTenant = "Give one tenant at a time."

// AddTenant is the form for a tenant's record.
func AddTenant(v *page.Visit) (page.Reply, error) {
	p := formpage.New(v, page.Framed(page.TenantsSection, "Add a tenant"), "Add tenant")
	name := p.Add(form.Field{
		Name:     "name",
		Label:    "Name",
		Hint:     "As in the group sm/tenant/<name>. It cannot be changed.",
		Required: true,
	})
	p.RefuseList(name, oneTenant)
	body := addTenantFields(p, api.Tenant{})
	body.Name = model.Given(name.Value)
	request := client.Change(http.MethodPost, client.Tenants.Path, body)
	return p.Submit(request, formpage.GoTo(page.PathTo(page.TenantsSection), "saved"))
}

// EditTenant is the form for a tenant's quota and clients.
func EditTenant(v *page.Visit) (page.Reply, error) {
	tenant, err := client.Tenants.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, page.Framed(page.TenantsSection, "Edit "+tenant.Name), "Save changes")
	p.Intro = []string{"It has " + page.Count(int(tenant.Usage.Instances), "instance") + "."}
	request := formpage.Edit(p, client.Tenants.At(tenant.ID), tenant.Common, addTenantFields(p, tenant))
	return p.Submit(request, formpage.GoTo(page.PathTo(page.TenantsSection), "saved"))
}

// DeleteTenant has the delete of a tenant's record confirmed.
func DeleteTenant(v *page.Visit) (page.Reply, error) {
	tenant, err := client.Tenants.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	p := formpage.New(v, page.Framed(page.TenantsSection, "Delete "+tenant.Name), "Delete tenant")
	p.Intro = []string{"The tenant must have no instances. People in its group can still act as it, without a quota."}
	p.Goes = []string{"The tenant's record, with its quota"}
	p.GoesWith(new(len(tenant.ClientIDs)), "listed client", ", whose tokens then have no role")
	p.AskForName(tenant.Name)
	request := client.Request{Method: http.MethodDelete, Path: client.Tenants.At(tenant.ID)}
	request.IfMatch = p.AsOpened(tenant.Common)
	return p.Submit(request, formpage.GoTo(page.PathTo(page.TenantsSection), "deleted"))
}
