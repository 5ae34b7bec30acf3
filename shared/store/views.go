package store

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// View is the part of the catalog that a platform or a tenant sees. It has the plans that have a
// visibility for them and are on offer to them, and the offerings and brokers of those plans.
// A platform's view also has the brokers at which it has instances.
type View struct {
	// Of names the platform. For a tenant, that is the Service Manager's own.
	Of model.Owner
	// Name and Types are what a plan's lists of platforms call the caller.
	Name  string
	Types []string
}

// admits reports whether a plan with these limits is on offer to the caller.
func (v View) admits(limits model.PlanLimits) bool { return limits.Admit(v.Name, v.Types...) }

// viewReader reads one view of one kind, for one request. Of plans, it gives all that have a
// visibility, because each plan's own record has its limits.
type viewReader struct {
	store     *Store
	kind      model.Kind
	view      View
	audiences []audience
	// digest is the tenant's, if the view is a tenant's.
	digest []byte
	limits *limitsReader
}

func newViewReader(s *Store, kind model.Kind, view View) *viewReader {
	v := &viewReader{store: s, kind: kind, view: view, limits: &limitsReader{store: s, admits: view.admits}}
	public := platformAudience("")
	if view.Of.PlatformID != model.SelfPlatform {
		v.audiences = []audience{public, platformAudience(view.Of.PlatformID)}
		return v
	}
	group, digest := groupOf(view.Of.Tenant)
	v.audiences = []audience{public, group, tenantAudience(view.Of.Tenant)}
	v.digest = digest
	return v
}

// Sees reports whether a plan, an offering or a broker, as it was read, is in the view.
// It may be used only once IsMigrated has reported true.
func (s *Store) Sees(ctx context.Context, view View, e model.Entity) (bool, error) {
	if plan, isPlan := e.(*model.Plan); isPlan && !view.admits(plan.Limits()) {
		return false, nil
	}
	seen, err := newViewReader(s, e.Kind(), view).among(ctx, []entry{{position: position(e.Base())}}, false)
	return len(seen) > 0, err
}

// OpensToTenant reports whether a visibility to the Service Manager itself opens the plan to a tenant.
// It may be used only once IsMigrated has reported true.
func (s *Store) OpensToTenant(ctx context.Context, plan *model.Plan, tenant string) (bool, error) {
	group, digest := groupOf(tenant)
	entries, err := s.get(ctx,
		table.Key{Partition: viewIndex(model.Plans, group), Sort: position(&plan.Meta)},
		table.Key{Partition: viewIndex(model.Plans, tenantAudience(tenant)), Sort: position(&plan.Meta)})
	return slices.ContainsFunc(entries, func(e table.Item) bool { return e.Exists() && isFor(e.Data, digest) }), err
}

func (v *viewReader) source() source {
	if v.kind == model.Brokers {
		return append(v.ofAudiences(), inUseIndex{platformID: v.view.Of.PlatformID})
	}
	return v.ofAudiences()
}

// ofAudiences holds what visibilities put in the view.
func (v *viewReader) ofAudiences() source {
	indexes := make(source, len(v.audiences))
	for i, a := range v.audiences {
		partition := viewIndex(v.kind, a)
		if v.kind == model.Plans {
			indexes[i] = partitionIndex{partition: partition, keeps: v.keeps}
		} else {
			indexes[i] = parentIndex{partition: partition, view: v}
		}
	}
	return indexes
}

func (v *viewReader) keeps(data []byte) bool { return isFor(data, v.digest) }

// among returns those of the sorted entries that are in the view. It asks one audience after the
// other about those that are still in doubt, and each read starts at the next of them.
func (v *viewReader) among(ctx context.Context, entries []entry, descending bool) ([]entry, error) {
	seen := map[string]bool{}
	isSeen := func(e entry) bool { return seen[e.position] }
	for _, index := range v.ofAudiences() {
		inDoubt := slices.DeleteFunc(slices.Clone(entries), isSeen)
		for len(inDoubt) > 0 {
			first := inDoubt[0].position
			last := inDoubt[len(inDoubt)-1].position
			within := span{from: min(first, last), to: max(first, last), descending: descending}
			limit := len(inDoubt) + 1
			if v.kind == model.Plans {
				limit = max(limit, entriesPerRecord)
			}
			found, err := index.read(ctx, v.store, within, limit)
			if err != nil {
				return nil, err
			}
			for _, e := range found.entries {
				seen[e.position] = true
			}
			inDoubt = slices.DeleteFunc(inDoubt, func(e entry) bool { return within.covers(found, e.position) })
		}
	}
	isUnseen := func(e entry) bool { return !isSeen(e) }
	if v.kind == model.Brokers && slices.ContainsFunc(entries, isUnseen) {
		inUse, err := v.store.brokersInUse(ctx, v.view.Of.PlatformID)
		if err != nil {
			return nil, err
		}
		for _, e := range entries {
			seen[e.position] = isSeen(e) || inUse[idAt(e.position)]
		}
	}
	return slices.DeleteFunc(slices.Clone(entries), isUnseen), nil
}
