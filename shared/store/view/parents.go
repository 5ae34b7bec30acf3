package view

import (
	"context"
	"slices"
	"strings"

	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// parentIndex is a view index of offerings or of brokers. It has an item for each visible plan, and
// gives a parent once it has found one of its plans on offer. It then skips the parent's other plans.
type parentIndex struct {
	partition string
	reader    *reader
}

func (p parentIndex) Read(ctx context.Context, s *store.Store, within list.Span, limit int) (list.Stretch, error) {
	const firstSize = 16
	var found list.Stretch
	size := min(firstSize, limit)
	for items := itemsOf(within); len(found.Entries) < limit; {
		r := items.In(p.partition, size)
		read, err := s.Query(ctx, r)
		if err != nil {
			return list.Stretch{}, err
		}
		parents, err := p.parentsIn(ctx, read)
		if err != nil {
			return list.Stretch{}, err
		}
		found.Entries = append(found.Entries, parents...)
		found.Ended = !r.FilledBy(read)
		if found.Ended {
			break
		}
		lastSort := read[len(read)-1].Sort
		items = items.After(lastSort)
		found.Ended = items.IsEmpty()
		if len(parents) > 0 {
			found.Reach = parents[len(parents)-1].Position
		}
		if last, _ := layout.SplitViewKey(lastSort); last == found.Reach {
			items = itemsOf(within.After(last))
			found.Ended = within.After(last).IsEmpty()
		}
		if found.Ended {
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
		return min(2*len(read), list.MaxReadSize)
	}
	return max(len(read)*unitBytes/bytes, 1)
}

// itemsOf turns a span of parents' positions into that of their items' sort keys.
func itemsOf(parents list.Span) list.Span {
	if passed, isAfter := strings.CutSuffix(parents.From, layout.Successor("")); isAfter {
		parents.From = passed + layout.PastPlans
	}
	if parents.To != "" {
		parents.To += layout.PastPlans
	}
	return parents
}

// parentsIn returns the parents that have a plan on offer among the items. It first tries one
// plan of each parent, because that is nearly always enough.
func (p parentIndex) parentsIn(ctx context.Context, items []table.Item) ([]list.Entry, error) {
	var parents []list.Entry
	plansOf := map[string][]string{}
	for _, item := range items {
		if !p.reader.keeps(item.Data) {
			continue
		}
		at, planID := layout.SplitViewKey(item.Sort)
		if plansOf[at] == nil {
			parents = append(parents, list.Entry{Position: at})
		}
		plansOf[at] = append(plansOf[at], planID)
	}
	offered := map[string]bool{}
	isOffered := func(planID string) bool { return offered[planID] }
	lacksOffer := func(e list.Entry) bool { return !slices.ContainsFunc(plansOf[e.Position], isOffered) }
	var firstPlans, otherPlans []string
	for _, e := range parents {
		firstPlans = append(firstPlans, plansOf[e.Position][0])
	}
	if err := p.reader.limits.mark(ctx, firstPlans, offered); err != nil {
		return nil, err
	}
	for _, e := range parents {
		if lacksOffer(e) {
			otherPlans = append(otherPlans, plansOf[e.Position][1:]...)
		}
	}
	err := p.reader.limits.mark(ctx, otherPlans, offered)
	return slices.DeleteFunc(parents, lacksOffer), err
}
