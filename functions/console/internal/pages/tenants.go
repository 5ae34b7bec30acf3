package pages

import (
	"net/http"
	"strconv"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// addTenantFields adds the fields that can be changed, which start with the tenant's values.
func (p *formPage) addTenantFields(t api.Tenant) (body api.TenantFields) {
	limit := ""
	if t.Quota.Instances != nil {
		limit = strconv.FormatInt(*t.Quota.Instances, 10)
	}
	quota := p.add(form.Field{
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
	clients := p.add(form.Field{
		Name:      "clients",
		Label:     "Clients",
		Help:      "Programs with a token of one of these OAuth clients act as this tenant. People need none.",
		Hint:      "One client ID a line.",
		Multiline: true,
		Value:     strings.Join(t.ClientIDs, "\n"),
	})
	body.ClientIDs = model.Some(append([]string{}, form.NonEmptyLines(clients.Value)...))
	return body
}

func addTenant(v *visit) (reply, error) {
	p := v.newForm(framed(tenantsSection, "Add a tenant"), "Add tenant")
	name := p.add(form.Field{
		Name:     "name",
		Label:    "Name",
		Hint:     "As in the group sm/tenant/<name>. It cannot be changed.",
		Required: true,
	})
	body := p.addTenantFields(api.Tenant{})
	body.Name = model.Given(name.Value)
	return p.submit(client.Change(http.MethodPost, client.Tenants.Path, body), goTo(pathTo(tenantsSection), "saved"))
}

func editTenant(v *visit) (reply, error) {
	tenant, err := client.Tenants.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(framed(tenantsSection, "Edit "+tenant.Name), "Save changes")
	p.Intro = []string{"It has " + count(int(tenant.Usage.Instances), "instance") + "."}
	request := edit(p, client.Tenants.At(tenant.ID), tenant.Common, p.addTenantFields(tenant))
	return p.submit(request, goTo(pathTo(tenantsSection), "saved"))
}

func deleteTenant(v *visit) (reply, error) {
	tenant, err := client.Tenants.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	p := v.newForm(framed(tenantsSection, "Delete "+tenant.Name), "Delete tenant")
	p.Intro = []string{"The tenant must have no instances. People in its group can still act as it, without a quota."}
	p.Goes = []string{"The tenant's record, with its quota"}
	p.goesWith(new(len(tenant.ClientIDs)), "listed client", ", whose tokens then have no role")
	p.askForName(tenant.Name)
	request := client.Request{Method: http.MethodDelete, Path: client.Tenants.At(tenant.ID)}
	request.IfMatch = p.asOpened(tenant.Common)
	return p.submit(request, goTo(pathTo(tenantsSection), "deleted"))
}
