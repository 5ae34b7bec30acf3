package view

import (
	"context"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
)

// A visibility of format 1 has no entries for its audiences. This file serves the views until no such
// record is left. It reads all the viewer's visibilities and plans for that, and gives the same answers.

// Open returns a viewer's part of the catalog, for one request.
func Open(ctx context.Context, s *store.Store, viewer Viewer) (View, error) {
	format, err := s.IndexedUpTo(ctx, layout.ViewsFormat)
	if format < layout.ViewsFormat {
		return unindexed{store: s, viewer: viewer}, err
	}
	return indexed{store: s, viewer: viewer}, err
}

// unindexed is the View that reads the grants.
type unindexed struct {
	store  *store.Store
	viewer Viewer
}

func (v unindexed) isTenant() bool { return v.viewer.Of.PlatformID == model.SelfPlatform }

func (v unindexed) Listing(ctx context.Context, kind model.Kind) (list.Listing, error) {
	scope, err := v.scope(ctx, kind, "")
	return list.Listing{Kind: kind, Scope: scope}, err
}

func (v unindexed) Sees(ctx context.Context, e model.Entity) (bool, error) {
	var brokerID string
	switch e := e.(type) {
	case *model.Broker:
		brokerID = e.ID
	case *model.Offering:
		brokerID = e.BrokerID
	case *model.Plan:
		brokerID = e.BrokerID
	}
	scope, err := v.scope(ctx, e.Kind(), brokerID)
	return err == nil && scope.Holds(e), err
}

func (v unindexed) OpensToTenant(ctx context.Context, plan *model.Plan, grants []store.Grant) (bool, error) {
	grants, err := v.forTenant(ctx, grants, plan.BrokerID)
	return slices.ContainsFunc(grants, func(g store.Grant) bool { return g.PlanID == plan.ID }), err
}

// Revision cannot tell which brokers the platform sees, so a change to any broker changes the mark.
func (v unindexed) Revision(ctx context.Context) (string, error) {
	return revision(ctx, v.store, v.viewer, false)
}

// scope returns the view of one kind. If brokerID is given, the result may leave out what
// belongs to other brokers, which saves reading their visibilities.
func (v unindexed) scope(ctx context.Context, kind model.Kind, brokerID string) (list.Scope, error) {
	grants, err := v.store.Grants(ctx, v.viewer.Of.PlatformID, brokerID)
	if err == nil && v.isTenant() {
		grants, err = v.forTenant(ctx, grants, brokerID)
	}
	if err != nil {
		return list.Scope{IDs: map[string]bool{}}, err
	}
	visible := store.PlansOf(grants)
	if kind == model.Plans {
		return list.Scope{IDs: visible, Allows: v.viewer.admits}, nil
	}
	parents := map[string]bool{}
	err = v.store.Each(ctx, model.Plans, slices.Sorted(maps.Keys(visible)), func(e model.Entity) {
		switch plan := e.(*model.Plan); {
		case !v.viewer.admits(plan):
		case kind == model.Brokers:
			parents[plan.BrokerID] = true
		default:
			parents[plan.OfferingID] = true
		}
	})
	if err == nil && kind == model.Brokers && !v.isTenant() {
		err = v.addBrokersInUse(ctx, parents, brokerID)
	}
	return list.Scope{IDs: parents}, err
}

// forTenant drops the visibilities to the Service Manager itself that are meant for other tenants, and adds
// those that are the tenant's own. It keeps the public grants, and relies on them coming first.
func (v unindexed) forTenant(ctx context.Context, grants []store.Grant, brokerID string) ([]store.Grant, error) {
	tenant := v.viewer.Of.Tenant
	own, err := v.store.TenantGrants(ctx, tenant, brokerID)
	first := slices.IndexFunc(grants, func(g store.Grant) bool { return !g.Public })
	if err != nil || first < 0 {
		return append(grants, own...), err
	}
	labelled, err := v.store.GrantsWhere(ctx, grants[first:], func(labels model.Labels) bool {
		return len(labels) == 0 || slices.Contains(labels[model.TenantLabel], tenant)
	})
	return slices.Concat(grants[:first], labelled, own), err
}

// addBrokersInUse asks about one broker, or about every broker that is not seen yet if brokerID is empty.
func (v unindexed) addBrokersInUse(ctx context.Context, seen map[string]bool, brokerID string) error {
	candidates := []string{brokerID}
	if brokerID == "" {
		candidates = nil
		err := list.WalkAll(ctx, v.store, list.Listing{Kind: model.Brokers}, func(e model.Entity) {
			candidates = append(candidates, e.Base().ID)
		})
		if err != nil {
			return err
		}
	}
	for _, id := range candidates {
		if seen[id] {
			continue
		}
		isInUse, err := v.hasInstanceAt(ctx, id)
		if err != nil {
			return err
		}
		if isInUse {
			seen[id] = true
		}
	}
	return nil
}

// hasInstanceAt needs no tally. It reports true if the instances are too many to tell in one request.
func (v unindexed) hasInstanceAt(ctx context.Context, brokerID string) (bool, error) {
	l := list.Listing{
		Kind:        model.Instances,
		Scope:       list.Scope{Owner: v.viewer.Of},
		Query:       query.Query{query.Where(model.Instances, "broker_id", brokerID)},
		WithOrphans: true,
	}
	stoppedAt, err := list.Walk(ctx, v.store, l, "", 1, func(model.Entity) bool { return false })
	return stoppedAt != "", err
}
