package store

import (
	"context"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// View is the part of the catalog that a platform or a tenant sees. It has the plans that have a
// visibility for them and are on offer to them, and the offerings and brokers of those plans.
type View struct {
	// Of names the platform. For a tenant, that is the Service Manager's own.
	Of model.Owner
	// Admits says whether a plan with these limits is on offer to the caller.
	Admits func(model.PlanLimits) bool
}

// viewReader reads one view of one kind, for one request. Of plans, it gives all that have a
// visibility, because each plan's own record has its limits.
type viewReader struct {
	store     *Store
	kind      model.Kind
	audiences []audience
	// digest is the tenant's, if the view is a tenant's.
	digest []byte
	limits *limitsReader
}

func newViewReader(s *Store, kind model.Kind, view View) *viewReader {
	v := &viewReader{store: s, kind: kind, limits: &limitsReader{store: s, admits: view.Admits}}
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
	if plan, isPlan := e.(*model.Plan); isPlan && !view.Admits(plan.Limits()) {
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
	for _, index := range v.source() {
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
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return !isSeen(e) }), nil
}

// parentIndex is a view index of offerings or of brokers. It has an item for each visible plan, and
// gives a parent once it has found one of its plans on offer. It then skips the parent's other plans.
type parentIndex struct {
	partition string
	view      *viewReader
}

// splitViewKey returns the position that a view's item stands for, and the ID of the item's plan.
func splitViewKey(sort string) (position, planID string) {
	position, planID, isParent := strings.Cut(sort, planSeparator)
	if !isParent {
		planID = idAt(position)
	}
	return position, planID
}

func (p parentIndex) read(ctx context.Context, s *Store, within span, limit int) (stretch, error) {
	// The reads start at about one read unit, and grow unless most of what they get is skipped.
	const firstSize, worthwhileParents = 16, 3
	var found stretch
	size := min(firstSize, 2*limit)
	for items := itemsOf(within); len(found.entries) < limit; {
		r := items.in(p.partition, size)
		read, err := s.query(ctx, r)
		if err != nil {
			return stretch{}, err
		}
		parents, err := p.parentsIn(ctx, read)
		if err != nil {
			return stretch{}, err
		}
		found.entries = append(found.entries, parents...)
		found.ended = !r.FilledBy(read)
		if found.ended {
			break
		}
		lastSort := read[len(read)-1].Sort
		items = items.after(lastSort)
		found.ended = items.isEmpty()
		if len(parents) > 0 {
			found.reach = parents[len(parents)-1].position
		}
		if last, _ := splitViewKey(lastSort); last == found.reach {
			items = itemsOf(within.after(last))
			found.ended = within.after(last).isEmpty()
		}
		if found.ended {
			break
		}
		if len(parents) == 0 || len(parents) >= worthwhileParents {
			size = min(2*size, maxReadSize)
		}
	}
	return found, nil
}

// itemsOf turns a span of parents' positions into that of their items' sort keys.
func itemsOf(parents span) span {
	if passed, isAfter := strings.CutSuffix(parents.from, successor("")); isAfter {
		parents.from = passed + pastPlans
	}
	if parents.to != "" {
		parents.to += pastPlans
	}
	return parents
}

// parentsIn returns the parents that have a plan on offer among the items. It first tries one
// plan of each parent, because that is nearly always enough.
func (p parentIndex) parentsIn(ctx context.Context, items []table.Item) ([]entry, error) {
	var parents []entry
	plansOf := map[string][]string{}
	for _, item := range items {
		if !p.view.keeps(item.Data) {
			continue
		}
		at, planID := splitViewKey(item.Sort)
		if plansOf[at] == nil {
			parents = append(parents, entry{position: at})
		}
		plansOf[at] = append(plansOf[at], planID)
	}
	offered := map[string]bool{}
	isOffered := func(planID string) bool { return offered[planID] }
	lacksOffer := func(e entry) bool { return !slices.ContainsFunc(plansOf[e.position], isOffered) }
	var firstPlans, otherPlans []string
	for _, e := range parents {
		firstPlans = append(firstPlans, plansOf[e.position][0])
	}
	if err := p.view.limits.mark(ctx, firstPlans, offered); err != nil {
		return nil, err
	}
	for _, e := range parents {
		if lacksOffer(e) {
			otherPlans = append(otherPlans, plansOf[e.position][1:]...)
		}
	}
	err := p.view.limits.mark(ctx, otherPlans, offered)
	return slices.DeleteFunc(parents, lacksOffer), err
}

// maxCountBytes is how much of the indexes a page may read to give the size of a view. It holds about 2,000 entries.
const maxCountBytes = 320 << 10

// count returns the size of the view without reading a record, or nil if that would take over maxCountBytes.
func (v *viewReader) count(ctx context.Context) (*int, error) {
	budget := maxCountBytes
	limited, err := v.store.readWithin(ctx, limitsPartition, &budget)
	if err != nil || budget < 0 {
		return nil, err
	}
	withheld, err := v.limits.withheldAmong(limited)
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for _, a := range v.audiences {
		items, err := v.store.readWithin(ctx, viewIndex(v.kind, a), &budget)
		if err != nil || budget < 0 {
			return nil, err
		}
		for _, item := range items {
			if at, planID := splitViewKey(item.Sort); v.keeps(item.Data) && !withheld[planID] {
				seen[at] = true
			}
		}
	}
	return new(len(seen)), nil
}

// readWithin reads a whole partition and takes its size from the budget. It stops once that is below zero.
func (s *Store) readWithin(ctx context.Context, partition string, budget *int) (all []table.Item, err error) {
	r := span{}.in(partition, entriesPerRecord)
	for *budget >= 0 {
		items, err := s.query(ctx, r)
		all = append(all, items...)
		size := 0
		for _, item := range items {
			size += item.Size()
		}
		*budget -= size
		if err != nil || !r.FilledBy(items) {
			return all, err
		}
		// The next read asks for as many more items as the budget holds, if they are like these.
		r.From = successor(items[len(items)-1].Sort)
		r.Limit = max(*budget, 0)*len(items)/size + 1
	}
	return all, nil
}
