package list

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A table may still have records of an older format, which the newer indexes lack. This file has all that a list
// does about that.

// readableFormat returns a format up to which the listing may read the indexes. The store
// reads nothing for that unless an index that came after the first format could serve the listing.
func readableFormat(ctx context.Context, s *store.Store, l Listing) (int, error) {
	wanted := 1
	for _, p := range l.predicates() {
		index := layout.IndexOn(l.Kind, p.Key)
		switch {
		case p.Label:
			index = wideLabels(l.Kind)
		case isAboutProgress(l.Kind, p):
			index = layout.IndexOn(l.Kind, "state")
		}
		if index != nil {
			wanted = max(wanted, index.Since)
		}
	}
	return s.IndexedUpTo(ctx, wanted)
}

func wideLabels(kind model.Kind) *layout.Index { return layout.IndexesOf(kind, layout.ByWideLabel)[0] }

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
