package list

import (
	"context"
	"slices"

	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A table may still have records of an older format, which the newer indexes lack. This file has all that a list
// does about that.

// readableFormat returns the latest format whose indexes the listing may read. It asks
// the store only if an index that came after the first format could serve the listing.
func readableFormat(ctx context.Context, s *store.Store, l Listing) (int, error) {
	wantsNewerIndex := func(p query.Predicate) bool {
		index := layout.IndexOn(l.Kind, p.Key)
		isNewer := index != nil && index.Since > 1
		return p.Label || isNewer || isAboutProgress(l.Kind, p)
	}
	if !slices.ContainsFunc(l.predicates(), wantsNewerIndex) {
		return 1, nil
	}
	return s.IndexedUpTo(ctx)
}

// mayRead reports whether the index holds every record that belongs in it.
func (l planner) mayRead(index *layout.Index) bool { return index.Since <= l.readableFormat }

// allWide stands in for the indexes of wide labels until those may be read. It holds every wide entity.
func (l planner) allWide() Index { return indexAt(layout.WideIndex(l.Kind)) }

// weightIn gives an entry of format 1, which does not say, a weight that keeps a batch of them moderate.
func weightIn(item table.Item) int64 {
	if item.Format < layout.WeightedFormat {
		return 1
	}
	return item.Count
}
