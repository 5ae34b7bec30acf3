package access

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/view"
)

// Supports reports whether the lists of platforms in a plan's metadata admit the caller. A caller
// with a token counts as the platform whose name and type are both service-manager.
func (c Caller) Supports(plan *model.PlanSpec) bool {
	return c.viewer().Admits(plan.PlatformLimits())
}

// viewer returns the caller as visibilities and a plan's lists of platforms know it.
func (c Caller) viewer() view.Viewer {
	if c.Platform != nil {
		return view.Viewer{Of: c.Owner(), Name: c.Platform.Name, Types: []string{c.Platform.Type}}
	}
	types := append([]string{model.SelfPlatform}, c.Aliases...)
	return view.Viewer{Of: c.Owner(), Name: model.SelfPlatform, Types: types}
}

// VisiblePlans returns the IDs of one broker's plans that have a visibility for the caller, which is a platform.
func (c Caller) VisiblePlans(ctx context.Context, s *store.Store, brokerID string) (map[string]bool, error) {
	grants, err := s.Grants(ctx, c.Platform.ID, brokerID)
	return store.PlansOf(grants), err
}

// UsePlan checks that the caller may put an instance on a plan, given the plan's grants to the caller's platform.
func (c Caller) UsePlan(ctx context.Context, s *store.Store, plan *model.Plan, grants []store.Grant) error {
	if c.Admin {
		return nil
	}
	isVisible, err := c.hasVisibility(ctx, s, plan, grants)
	if err != nil {
		return err
	}
	if !isVisible || !c.Supports(&plan.PlanSpec) {
		return model.Missing(model.Plans, plan.ID)
	}
	return nil
}

func (c Caller) hasVisibility(
	ctx context.Context, s *store.Store, plan *model.Plan, grants []store.Grant,
) (bool, error) {
	// A public grant comes first, and is enough without another read.
	isPublic := len(grants) > 0 && grants[0].Public
	if isPublic || c.Platform != nil {
		return len(grants) > 0, nil
	}
	own, err := view.Open(ctx, s, c.viewer())
	if err != nil {
		return false, err
	}
	return own.OpensToTenant(ctx, plan, grants)
}

// UsePlanIn is UsePlan for a platform's OSB request, which names an organization.
func (c Caller) UsePlanIn(
	ctx context.Context, s *store.Store, plan *model.Plan, grants []store.Grant, organization string,
) (bool, error) {
	if !plan.Ready || !c.Supports(&plan.PlanSpec) {
		return false, nil
	}
	if !c.Platform.IsCloudFoundry() {
		return len(grants) > 0, nil
	}
	grants, err := s.GrantsWhere(ctx, grants, func(labels model.Labels) bool {
		organizations := labels[model.OrganizationLabel]
		return organizations == nil || slices.Contains(organizations, organization)
	})
	return len(grants) > 0, err
}
