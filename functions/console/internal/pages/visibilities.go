package pages

import (
	"cmp"
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// visibilityList is the visibilities of one plan.
type visibilityList struct {
	Rows      []visibilityRow
	Paging    paging
	CanDelete bool
}

type visibilityRow struct {
	ID, Audience string
	// Labels may narrow the audience.
	Labels string
}

// describeVisibilities names the audience of each, in one call.
func (v *visit) describeVisibilities(all []api.Visibility) ([]visibilityRow, error) {
	platformIDs := pluck(all, func(x api.Visibility) string { return x.Platform() })
	platforms, err := client.Platforms.ByID(v.ctx, v.apiClient, platformIDs)
	return pluck(all, func(x api.Visibility) visibilityRow {
		row := visibilityRow{ID: x.ID, Audience: "The platform " + cmp.Or(platforms[x.Platform()].Name, x.Platform())}
		tenants := x.Labels[model.TenantLabel]
		switch {
		case x.Tenant != "":
			row.Audience = "The tenant " + x.Tenant
		case x.Platform() == everyone.ID:
			row.Audience = everyone.Name
		case x.Platform() == allTenants.ID && len(x.Labels) == 0:
			row.Audience = allTenants.Name
		case x.Platform() == allTenants.ID:
			row.Audience = count(len(tenants), "tenant") + ": " + strings.Join(tenants, ", ")
		}
		const maxBytes = 400
		row.Audience = model.Clip(row.Audience, maxBytes)
		row.Labels = model.Clip(strings.Join(labelLines(x.Labels), ", "), maxBytes)
		return row
	}), err
}

func planVisibilitiesLink(plan api.Plan) link {
	return link{"Who sees " + displayName(plan.Listed), pathTo("plans", plan.ID, "visibilities")}
}

// planVisibilities lists all of a plan's visibilities, and adds one for a tenant.
func planVisibilities(v *visit) (reply, error) {
	plan, err := client.Plans.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	selection := newestWith("service_plan_id", plan.ID, pageSize)
	selection.Token = v.param("token")
	page, err := client.Visibilities.List(v.ctx, v.apiClient, selection)
	if err != nil {
		return reply{}, err
	}
	rows, err := v.describeVisibilities(page.Items)
	if err != nil {
		return reply{}, err
	}
	own := planVisibilitiesLink(plan)
	p := v.newForm(framed(visibilitiesSection, own.Label), "Let the tenant use it")
	p.Plan = new(planCardOf(plan))
	p.Visibilities = &visibilityList{Rows: rows, Paging: v.paging("token", page.Token), CanDelete: v.who.IsAdmin()}
	if !v.who.IsAdmin() && !v.isPost() {
		p.Submit = ""
		return p.draw(), nil
	}
	tenant := p.add(form.Field{Name: "tenant", Label: "Tenant", Hint: "Its name. It needs no record.", Required: true})
	body := api.VisibilityFields{
		PlanID:     model.Some(plan.ID),
		PlatformID: model.Some(allTenants.ID),
		Tenant:     model.Some(cmp.Or(tenant.Value, "TENANT")),
	}
	return p.submit(client.Change(http.MethodPost, client.Visibilities.Path, body), goTo(own.URL, "saved"))
}

func deleteVisibility(v *visit) (reply, error) {
	visibility, err := client.Visibilities.Get(v.ctx, v.apiClient, v.id())
	if err != nil {
		return reply{}, err
	}
	plan, err := client.Plans.Get(v.ctx, v.apiClient, visibility.PlanID)
	if err != nil {
		return reply{}, err
	}
	rows, err := v.describeVisibilities([]api.Visibility{visibility})
	if err != nil {
		return reply{}, err
	}
	back := planVisibilitiesLink(plan)
	p := v.newForm(framed(visibilitiesSection, "Delete a visibility", back), "Delete visibility")
	p.Intro = []string{"Instances that exist stay. No new ones can be made through this visibility."}
	p.Goes = []string{"The visibility of the plan “" + plan.Name + "” for: " + rows[0].Audience}
	if rows[0].Labels != "" {
		p.Goes = append(p.Goes, "Its labels: "+rows[0].Labels)
	}
	p.askForName(plan.Name)
	request := client.Request{Method: http.MethodDelete, Path: client.Visibilities.At(visibility.ID)}
	request.IfMatch = p.asOpened(visibility.Common)
	return p.submit(request, goTo(back.URL, "deleted"))
}
