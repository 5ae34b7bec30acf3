package view

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// No item can hold the size of a view, because one visibility may name thousands of tenants. So a
// process counts the view's index entries, and keeps the result for as long as their checksums stay the same.

// maxCountBytes is how much of the indexes a count may read. It holds about 20,000 entries.
const maxCountBytes = 4 << 20

// Count returns the size of the view without reading a record, or nil if that would take over maxCountBytes.
func (v *reader) Count(ctx context.Context) (*int, error) {
	found, err := v.census(ctx)
	if err != nil || found.IsTooLarge {
		return nil, err
	}
	return &found.Size, nil
}

func (v *reader) census(ctx context.Context) (found store.Census, err error) {
	if v.kind != model.Brokers {
		return v.censusOfAudiences(ctx)
	}
	var brokers map[string]bool
	err = v.store.Together(
		func() (err error) {
			found, err = v.censusOfAudiences(ctx)
			return err
		},
		func() (err error) {
			brokers, err = brokersInUse(ctx, v.store, v.viewer.Of.PlatformID)
			return err
		})
	if err != nil {
		return store.Census{}, err
	}
	maps.Copy(brokers, found.Brokers)
	return store.Census{Size: len(brokers), Brokers: brokers, IsTooLarge: found.IsTooLarge}, nil
}

// censusOfAudiences counts what visibilities put in the view.
func (v *reader) censusOfAudiences(ctx context.Context) (store.Census, error) {
	partitions := v.countedPartitions()
	sums, err := readChecksums(ctx, v.store, partitions)
	if err != nil {
		return store.Census{}, err
	}
	key := v.countKey(partitions, sums)
	if found, isKnown := v.store.Censuses.Get(key); isKnown {
		return found, nil
	}
	budget := maxCountBytes
	contents := make([][]table.Item, len(partitions))
	isTorn := false
	for i, partition := range partitions {
		if sums[i] == 0 {
			continue
		}
		contents[i], err = readWithin(ctx, v.store, partition, &budget)
		if err != nil {
			return store.Census{}, err
		}
		if budget < 0 {
			tooLarge := store.Census{IsTooLarge: true}
			v.store.Censuses.Put(key, tooLarge, memo.Small)
			return tooLarge, nil
		}
		isTorn = isTorn || layout.ChecksumOf(contents[i]) != sums[i]
	}
	found, err := v.countIn(contents[0], slices.Concat(contents[1:]...))
	if err == nil && !isTorn {
		const idsInSmall = 8
		v.store.Censuses.Put(key, found, memo.Small*float64(1+len(found.Brokers)/idsInSmall))
	}
	return found, err
}

// countedPartitions returns the limits, and then an index for each audience. The index of offerings
// has an entry for each plan, so it serves for plans too, and those need no checksum of their own.
func (v *reader) countedPartitions() []string {
	kind := v.kind
	if kind == model.Plans {
		kind = model.Offerings
	}
	partitions := []string{layout.LimitsPartition}
	for _, a := range v.audiences {
		partitions = append(partitions, layout.ViewIndex(kind, a))
	}
	return partitions
}

// countKey holds all that the size depends on and no more, so that tenants who see only public plans share one.
func (v *reader) countKey(partitions []string, sums []int64) string {
	parts := []string{string(v.kind), v.viewer.Name, layout.Join(v.viewer.Types...)}
	for i, partition := range partitions {
		if sums[i] != 0 {
			parts = append(parts, partition, strconv.FormatInt(sums[i], 10))
		}
	}
	// The limits and the public index come first, and are the same for every tenant.
	const common = 2
	if slices.ContainsFunc(sums[common:], func(sum int64) bool { return sum != 0 }) {
		parts = append(parts, string(v.digest))
	}
	return layout.Join(parts...)
}

func (v *reader) countIn(limits, entries []table.Item) (store.Census, error) {
	withheld, err := v.limits.withheldAmong(limits)
	seen := map[string]bool{}
	for _, item := range entries {
		parent, planID := layout.SplitViewKey(item.Sort)
		switch {
		case !v.keeps(item.Data) || withheld[planID]:
		case v.kind == model.Plans:
			seen[planID] = true
		default:
			seen[layout.IDAt(parent)] = true
		}
	}
	found := store.Census{Size: len(seen)}
	if v.kind == model.Brokers {
		found.Brokers = seen
	}
	return found, err
}

// readWithin reads a whole partition and takes its size from the budget. It stops once that is below zero.
func readWithin(ctx context.Context, s *store.Store, partition string, budget *int) (all []table.Item, err error) {
	r := list.Span{}.In(partition, list.EntriesPerRecord)
	for *budget >= 0 {
		items, err := s.Query(ctx, r)
		all = append(all, items...)
		size := table.SizeOf(items)
		*budget -= size
		if err != nil || !r.FilledBy(items) {
			return all, err
		}
		// The next read asks for as many more items as the budget holds, if they are like these.
		r.From = layout.Successor(items[len(items)-1].Sort)
		r.Limit = max(*budget, 0)*len(items)/size + 1
	}
	return all, nil
}

// readChecksums returns the stored checksum of each partition.
func readChecksums(ctx context.Context, s *store.Store, partitions []string) ([]int64, error) {
	return s.SumEach(ctx, partitions, layout.ChecksumPartition)
}
