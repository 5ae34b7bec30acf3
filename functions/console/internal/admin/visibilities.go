package admin

import (
	"cmp"
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// visibilityList is the visibilities of one plan.
type visibilityList struct {
	Rows      []visibilityRow
	Paging    page.Paging
	CanDelete bool
	PlanName  string
}

type visibilityRow struct {
	ID, Audience string
	// Labels may narrow the audience.
	Labels string
}

// describeVisibilities names the audience of each, in one call.
func describeVisibilities(v *page.Visit, all []api.Visibility) ([]visibilityRow, error) {
	platformIDs := page.Pluck(all, func(x api.Visibility) string { return x.Platform() })
	platforms, err := client.Platforms.ByID(v.Ctx, v.Client, platformIDs)
	return page.Pluck(all, func(x api.Visibility) visibilityRow {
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
			row.Audience = page.Count(len(tenants), "tenant") + ": " + strings.Join(tenants, ", ")
		}
		const maxBytes = 400
		row.Audience = model.Clip(row.Audience, maxBytes)
		row.Labels = model.Clip(strings.Join(page.LabelLines(x.Labels), ", "), maxBytes)
		return row
	}), err
}

func planVisibilitiesLink(plan api.Plan) page.Link {
	label := "Who sees " + parts.DisplayName(plan.Listed)
	return page.Link{Label: label, URL: page.PathTo("plans", plan.ID, "visibilities")}
}

// PlanVisibilities lists all of a plan's visibilities, and adds one for a tenant.
func PlanVisibilities(v *page.Visit) (page.Reply, error) {
	plan, err := client.Plans.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	selection := page.NewestWith("service_plan_id", plan.ID, page.PageSize)
	selection.Token = v.Param("token")
	listed, err := client.Visibilities.List(v.Ctx, v.Client, selection)
	if err != nil {
		return page.Reply{}, err
	}
	rows, err := describeVisibilities(v, listed.Items)
	if err != nil {
		return page.Reply{}, err
	}
	own := planVisibilitiesLink(plan)
	p := formpage.New(v, page.Framed(page.VisibilitiesSection, own.Label), "Let the tenant use it")
	p.Aside = parts.PlanPanel(plan)
	if !plan.Ready {
		p.Intro = []string{"The plan is retired, so its visibilities give nothing until its broker lists it again."}
	}
	shown := visibilityList{Rows: rows, Paging: v.Paging("token", listed.Token), CanDelete: v.Who.IsAdmin()}
	shown.PlanName = plan.Name
	p.Above = page.PieceOf(templates, "visibility-list", shown)
	if (!v.Who.IsAdmin() || !plan.Ready) && !v.IsPost() {
		p.Button = ""
		return p.Draw(), nil
	}
	tenant := p.Add(form.Field{Name: "tenant", Label: "Tenant", Hint: "Its name. It needs no record.", Required: true})
	p.RefuseList(tenant, oneTenant)
	body := api.VisibilityFields{
		PlanID:     model.Some(plan.ID),
		PlatformID: model.Some(allTenants.ID),
		Tenant:     model.Some(cmp.Or(tenant.Value, "TENANT")),
	}
	return p.Submit(client.Change(http.MethodPost, client.Visibilities.Path, body), formpage.GoTo(own.URL, "saved"))
}

// DeleteVisibility has a visibility's delete confirmed, and names its audience.
func DeleteVisibility(v *page.Visit) (page.Reply, error) {
	visibility, err := client.Visibilities.Get(v.Ctx, v.Client, v.ID())
	if err != nil {
		return page.Reply{}, err
	}
	plan, err := client.Plans.Get(v.Ctx, v.Client, visibility.PlanID)
	if err != nil {
		return page.Reply{}, err
	}
	rows, err := describeVisibilities(v, []api.Visibility{visibility})
	if err != nil {
		return page.Reply{}, err
	}
	back := planVisibilitiesLink(plan)
	p := formpage.New(v, page.Framed(page.VisibilitiesSection, "Delete a visibility", back), "Delete visibility")
	p.Intro = []string{"Instances that exist stay. No new ones can be made through this visibility."}
	p.Goes = []string{"The visibility of the plan “" + plan.Name + "” for: " + rows[0].Audience}
	if rows[0].Labels != "" {
		p.Goes = append(p.Goes, "Its labels: "+rows[0].Labels)
	}
	p.AskForName(plan.Name)
	request := client.Request{Method: http.MethodDelete, Path: client.Visibilities.At(visibility.ID)}
	request.IfMatch = p.AsOpened(visibility.Common)
	return p.Submit(request, formpage.GoTo(back.URL, "deleted"))
}
