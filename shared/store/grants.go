package store

import (
	"context"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Grant is a visibility without its labels, which can be large.
type Grant struct {
	model.PlanPath
	VisibilityID string
	Public       bool
	// PlatformID is empty in a public grant.
	PlatformID string
}

// Is reports whether a visibility, as it was read, is for the grant's plan and platform.
func (g Grant) Is(v *model.Visibility) bool {
	return v.Exists() && v.PlanPath == g.PlanPath && v.PlatformID == g.PlatformID
}

// Grants returns the public visibilities, followed by the platform's own. It
// returns those of one broker, or those of all brokers if brokerID is empty.
// It leaves out those that TenantGrants returns.
func (s *Store) Grants(ctx context.Context, platformID, brokerID string) ([]Grant, error) {
	to := func(platformID string) table.Range {
		return grantsOfBroker(layout.GrantKey(platformID, model.PlanPath{}).Partition, brokerID)
	}
	found, err := s.QueryEach(ctx, to(""), to(platformID))
	return append(grantsIn(found[0], ""), grantsIn(found[1], platformID)...), err
}

// TenantGrants returns the visibilities that are one tenant's own. It returns those
// of one broker, or those of all brokers if brokerID is empty.
func (s *Store) TenantGrants(ctx context.Context, tenant, brokerID string) ([]Grant, error) {
	guards, err := s.Query(ctx, grantsOfBroker(layout.TenantGrantKey(tenant, model.PlanPath{}).Partition, brokerID))
	return grantsIn(guards, model.SelfPlatform), err
}

func grantsOfBroker(partition, brokerID string) table.Range {
	r := table.Range{Partition: partition}
	if brokerID != "" {
		r.From = layout.Join(brokerID, "")
		r.To = r.From + layout.AfterAll
	}
	return r
}

// PublicAmong returns the IDs of those of the plans that have a public visibility.
func (s *Store) PublicAmong(ctx context.Context, plans []model.PlanPath) (map[string]bool, error) {
	keys := make([]table.Key, len(plans))
	for i, plan := range plans {
		keys[i] = layout.GrantKey("", plan)
	}
	guards, err := s.Get(ctx, keys...)
	public := map[string]bool{}
	for _, grant := range grantsIn(guards, "") {
		public[grant.PlanID] = true
	}
	return public, err
}

// LoadWithGrants is Load that also finds, in the same round trip, a plan's
// public visibility and its visibility to a platform.
func (s *Store) LoadWithGrants(
	ctx context.Context, platformID string, plan model.PlanPath, entities ...model.Entity,
) ([]Grant, error) {
	items, err := s.loadWith(ctx, entities, layout.GrantKey("", plan), layout.GrantKey(platformID, plan))
	if err != nil {
		return nil, err
	}
	return append(grantsIn(items[:1], ""), grantsIn(items[1:], platformID)...), nil
}

// grantsIn reads the IDs of the broker, the offering and the plan back from each
// guard's key. That works only because join neither escapes nor hashes such IDs.
func grantsIn(guards []table.Item, platformID string) (grants []Grant) {
	for _, guard := range guards {
		if !guard.Exists() {
			continue
		}
		ids := strings.Split(guard.Sort, "/")
		path := model.PlanPath{BrokerID: ids[0], OfferingID: ids[1], PlanID: ids[2]}
		grants = append(grants, Grant{
			PlanPath:     path,
			VisibilityID: layout.HolderIn(guard).Base().ID,
			Public:       platformID == "",
			PlatformID:   platformID,
		})
	}
	return grants
}

// GrantsWhere reads the visibility of each grant, and keeps the grant if admits
// accepts its labels. It drops a grant whose visibility has been deleted meanwhile, or
// changed to another plan or platform, because the labels are then not the grant's.
func (s *Store) GrantsWhere(
	ctx context.Context, grants []Grant, admits func(model.Labels) bool,
) (kept []Grant, err error) {
	var ids []string
	grantsOf := map[string][]Grant{}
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

// PlansOf returns the IDs of the grants' plans.
func PlansOf(grants []Grant) map[string]bool {
	plans := make(map[string]bool, len(grants))
	for _, grant := range grants {
		plans[grant.PlanID] = true
	}
	return plans
}
