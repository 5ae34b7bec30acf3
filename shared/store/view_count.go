package store

import (
	"context"

	"servicemanager/shared/table"
)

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
		size := sizeOf(items)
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

func sizeOf(items []table.Item) (bytes int) {
	for _, item := range items {
		bytes += item.Size()
	}
	return bytes
}
