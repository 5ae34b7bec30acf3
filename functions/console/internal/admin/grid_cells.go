package admin

import (
	"encoding/json"
	"net/url"
	"slices"

	"github.com/tidwall/gjson"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// This file works out what each caller gets of a plan, and why.

// audience is whom a visibility is for. The ID is that of a platform, or empty for everyone.
type audience struct {
	ID, Name, About string
	// tenant is set for one tenant's own visibilities.
	tenant string
	// types are those that it counts as in a plan's supportedPlatforms.
	types []string
}

var (
	everyone   = audience{Name: "Everyone"}
	allTenants = audience{ID: model.SelfPlatform, Name: "All tenants"}
)

func audienceOf(p api.Platform) audience {
	a := audience{ID: p.ID, Name: p.Name, About: p.Type, types: []string{p.Type}}
	if p.Suspended {
		a.About += ", suspended"
	}
	return a
}

const tenantPrefix = "tenant:"

// Key names the audience in a post.
func (a audience) Key() string {
	if a.tenant != "" {
		return tenantPrefix + url.QueryEscape(a.tenant)
	}
	return url.QueryEscape(a.ID)
}

func (a audience) cellKey(planID string) string { return planID + " " + a.Key() }

func cellKeyOf(v api.Visibility) string {
	return audience{ID: v.Platform(), tenant: v.Tenant}.cellKey(v.PlanID)
}

func byCell(visibilities []api.Visibility) map[string]api.Visibility {
	found := map[string]api.Visibility{}
	for _, visibility := range visibilities {
		found[cellKeyOf(visibility)] = visibility
	}
	return found
}

// terms select the audience's own visibilities.
func (a audience) terms() []string {
	switch {
	case a.tenant != "":
		return []string{client.Term("tenant", "eq", a.tenant)}
	case a.ID == everyone.ID:
		return []string{"platform_id notexists"}
	}
	return []string{client.Term("platform_id", "eq", a.ID), "tenant notexists"}
}

func limitsOf(plan api.Plan) model.PlanLimits {
	stored := model.Plan{Meta: model.Meta{Ready: plan.Ready}}
	stored.Metadata = plan.Metadata
	types := gjson.GetBytes(plan.Metadata, "supportedPlatforms").Raw
	stored.SupportedPlatforms, _ = model.TextList(json.RawMessage(types))
	return stored.Limits()
}

// canUse reports whether a visibility would give the audience, or any part of it, the plan.
func (a audience) canUse(plan api.Plan) bool {
	switch a.ID {
	case everyone.ID:
		return plan.Ready
	case allTenants.ID:
		return limitsOf(plan).Admit(model.SelfPlatform, a.types...)
	}
	return limitsOf(plan).Admit(a.Name, a.types...)
}

// hasLabels leaves out the label that every tenant's own visibility has. The grid deletes no other.
func hasLabels(v api.Visibility) bool {
	return len(page.LabelLines(v.Labels)) > 0 || (v.Tenant == "" && len(v.Labels) > 0)
}

type gridCell struct {
	// Key names the plan and the audience in a post.
	Key      string
	Audience string
	// VisibilityID is set if there is a visibility.
	VisibilityID string
	// Labelled says whom that reaches if it has labels. It then has no box.
	Labelled                    string
	HasBox, IsTicked, IsUnsaved bool
	// Note says what the audience gets by what is saved, if the box does not tell that. Its tone is good or plain.
	Note page.Status
}

func cellOf(plan api.Plan, a audience, stored map[string]api.Visibility, unsaved gridEdits) gridCell {
	key := a.cellKey(plan.ID)
	own, exists := stored[key]
	cell := gridCell{Key: key, Audience: a.Name, VisibilityID: own.ID}
	if hasLabels(own) {
		cell.Labelled = a.reachOf(own)
	}
	cell.IsTicked = unsaved.Give[key] || (exists && unsaved.Take[key] == "")
	cell.IsUnsaved = cell.IsTicked != exists
	canUse := a.canUse(plan)
	cell.HasBox = !hasLabels(own) && (exists || canUse)
	switch {
	case !plan.Ready:
		cell.Note = page.Status{Label: "Retired", Tone: "plain"}
	case !canUse:
		cell.Note = page.Status{Label: "Not supported", Tone: "plain"}
	case a.ID == everyone.ID && exists && limitsOf(plan).Any():
		cell.Note = page.Status{Label: "Where supported", Tone: "good"}
	default:
		cell.Note = page.Status{Label: a.otherWay(plan.ID, stored), Tone: "good"}
	}
	return cell
}

// organizationsIn counts those to which a visibility limits the audience. Only Cloud Foundry has any.
func (a audience) organizationsIn(v api.Visibility) int {
	isCloudFoundry := len(a.types) == 1 && (&model.Platform{Type: a.types[0]}).IsCloudFoundry()
	if !isCloudFoundry && a.ID != everyone.ID {
		return 0
	}
	return len(v.Labels[model.OrganizationLabel])
}

// reachOf says how much of the audience its own visibility reaches with its labels.
func (a audience) reachOf(own api.Visibility) string {
	switch {
	case a.ID == allTenants.ID && a.tenant == "":
		return "Some: " + page.Count(len(own.Labels[model.TenantLabel]), "tenant")
	case a.organizationsIn(own) > 0:
		return "Some: " + page.Count(a.organizationsIn(own), "organization")
	}
	return "Given, with labels"
}

// otherWay names the visibility of a wider audience through which this one gets a plan, or returns "".
func (a audience) otherWay(planID string, stored map[string]api.Visibility) string {
	public, isPublic := stored[everyone.cellKey(planID)]
	ofTenants, isOfTenants := stored[allTenants.cellKey(planID)]
	switch {
	case a.ID == everyone.ID:
		return ""
	case isPublic && a.organizationsIn(public) > 0:
		return "In part, through Everyone"
	case isPublic:
		return "Through Everyone"
	case a.tenant != "" && isOfTenants && !hasLabels(ofTenants):
		return "Through All tenants"
	case a.tenant != "" && slices.Contains(ofTenants.Labels[model.TenantLabel], a.tenant):
		return "Through a list of tenants"
	}
	return ""
}
