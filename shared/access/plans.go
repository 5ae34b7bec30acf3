package access

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// Supports reports whether the lists of platforms in a plan's metadata admit the caller. A caller
// with a token counts as the platform whose name and type are both service-manager.
func (c Caller) Supports(plan *model.PlanSpec) bool {
	return c.isAdmittedBy(plan.PlatformLimits())
}

func (c Caller) isAdmittedBy(limits model.PlanLimits) bool {
	name, types := c.asPlatform()
	return limits.Admit(name, types...)
}

// asPlatform returns the name and the types by which a plan's lists of platforms know the caller.
func (c Caller) asPlatform() (name string, types []string) {
	if c.Platform != nil {
		return c.Platform.Name, []string{c.Platform.Type}
	}
	return model.SelfPlatform, append([]string{model.SelfPlatform}, c.Aliases...)
}

// VisiblePlans returns the IDs of the plans that have a visibility for the caller,
// which is a platform or a tenant. It returns those of one broker, or those of all
// brokers if brokerID is empty.
func (c Caller) VisiblePlans(ctx context.Context, s *store.Store, brokerID string) (map[string]bool, error) {
	grants, err := s.Grants(ctx, c.Owner().PlatformID, brokerID)
	if err != nil {
		return nil, err
	}
	grants, err = c.forTenant(ctx, s, grants, brokerID)
	if err != nil {
		return nil, err
	}
	visible := make(map[string]bool, len(grants))
	for _, grant := range grants {
		visible[grant.PlanID] = true
	}
	return visible, nil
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
	isMigrated, err := s.IsMigrated(ctx)
	if err != nil {
		return false, err
	}
	if isMigrated {
		return s.OpensToTenant(ctx, plan, c.Tenant)
	}
	grants, err = c.forTenant(ctx, s, grants, plan.BrokerID)
	return slices.ContainsFunc(grants, func(g store.Grant) bool { return g.PlanID == plan.ID }), err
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
	grants, err := filterByLabels(ctx, s, grants, func(labels model.Labels) bool {
		organizations := labels[model.OrganizationLabel]
		return organizations == nil || slices.Contains(organizations, organization)
	})
	return len(grants) > 0, err
}

// forTenant drops the visibilities to the Service Manager itself that are meant for other tenants, and adds
// those that are the tenant's own. It keeps the public grants, and relies on them coming first.
func (c Caller) forTenant(
	ctx context.Context, s *store.Store, grants []store.Grant, brokerID string,
) ([]store.Grant, error) {
	if c.Platform != nil {
		return grants, nil
	}
	own, err := s.TenantGrants(ctx, c.Tenant, brokerID)
	first := slices.IndexFunc(grants, func(g store.Grant) bool { return !g.Public })
	if err != nil || first < 0 {
		return append(grants, own...), err
	}
	labelled, err := filterByLabels(ctx, s, grants[first:], func(labels model.Labels) bool {
		return len(labels) == 0 || slices.Contains(labels[model.TenantLabel], c.Tenant)
	})
	return slices.Concat(grants[:first], labelled, own), err
}

// filterByLabels reads the visibility of each grant, and keeps the grant if admits
// accepts its labels. It drops a grant whose visibility has been deleted meanwhile, or
// changed to another plan or platform, because the labels are then not the grant's.
func filterByLabels(
	ctx context.Context, s *store.Store, grants []store.Grant, admits func(model.Labels) bool,
) (kept []store.Grant, err error) {
	var ids []string
	grantsOf := map[string][]store.Grant{}
	for _, grant := range grants {
		ids = append(ids, grant.VisibilityID)
		grantsOf[grant.VisibilityID] = append(grantsOf[grant.VisibilityID], grant)
	}
	err = s.Each(ctx, model.Visibilities, ids, func(e model.Entity) {
		v := e.(*model.Visibility)
		for _, grant := range grantsOf[v.ID] {
			if grant.Is(v) && admits(v.Labels) {
				kept = append(kept, grant)
			}
		}
	})
	return kept, err
}
