package store

import (
	"context"
	"slices"
	"strings"

	"servicemanager/shared/table"
)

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
	const firstSize = 16
	var found stretch
	size := min(firstSize, limit)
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
		size = nextSize(read, len(parents))
	}
	return found, nil
}

// nextSize says how many items to read after those that gave some parents. Where a parent's items
// cost about a read unit or more, it is cheaper to read a unit's worth, and to skip the rest.
func nextSize(read []table.Item, parents int) int {
	const unitBytes = 4 << 10
	bytes := table.SizeOf(read)
	if parents == 0 || 3*bytes < 2*parents*unitBytes {
		return min(2*len(read), maxReadSize)
	}
	return max(len(read)*unitBytes/bytes, 1)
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
