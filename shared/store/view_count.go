package store

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// No item can hold the size of a view, because one visibility may name thousands of tenants. So a
// process counts the view's index entries, and keeps the result for as long as their checksums stay the same.

// maxCountBytes is how much of the indexes a count may read. It holds about 20,000 entries.
const maxCountBytes = 4 << 20

// count returns the size of the view without reading a record, or nil if that would take over maxCountBytes.
func (v *viewReader) count(ctx context.Context) (*int, error) {
	found, err := v.census(ctx)
	if err != nil || found.isTooLarge {
		return nil, err
	}
	return &found.size, nil
}

// census is what a count has found.
type census struct {
	size int
	// brokers holds the IDs in a view of brokers. It may be shared, and is never changed.
	brokers map[string]bool
	// isTooLarge means that the view could not be counted, so that the other fields say nothing.
	isTooLarge bool
}

func (v *viewReader) census(ctx context.Context) (found census, err error) {
	if v.kind != model.Brokers {
		return v.censusOfAudiences(ctx)
	}
	var brokers map[string]bool
	err = v.store.together(
		func() (err error) {
			found, err = v.censusOfAudiences(ctx)
			return err
		},
		func() (err error) {
			brokers, err = v.store.brokersInUse(ctx, v.view.Of.PlatformID)
			return err
		})
	if err != nil {
		return census{}, err
	}
	maps.Copy(brokers, found.brokers)
	return census{size: len(brokers), brokers: brokers, isTooLarge: found.isTooLarge}, nil
}

// censusOfAudiences counts what visibilities put in the view.
func (v *viewReader) censusOfAudiences(ctx context.Context) (census, error) {
	partitions := v.countedPartitions()
	sums, err := v.store.readChecksums(ctx, partitions)
	if err != nil {
		return census{}, err
	}
	key := v.countKey(partitions, sums)
	if found, isKnown := v.store.censuses.Get(key); isKnown {
		return found, nil
	}
	budget := maxCountBytes
	contents := make([][]table.Item, len(partitions))
	isTorn := false
	for i, partition := range partitions {
		if sums[i] == 0 {
			continue
		}
		contents[i], err = v.store.readWithin(ctx, partition, &budget)
		if err != nil {
			return census{}, err
		}
		if budget < 0 {
			tooLarge := census{isTooLarge: true}
			v.store.censuses.Put(key, tooLarge, memo.Small)
			return tooLarge, nil
		}
		isTorn = isTorn || checksumOf(contents[i]) != sums[i]
	}
	found, err := v.countIn(contents[0], slices.Concat(contents[1:]...))
	if err == nil && !isTorn {
		const idsInSmall = 8
		v.store.censuses.Put(key, found, memo.Small*float64(1+len(found.brokers)/idsInSmall))
	}
	return found, err
}

// countedPartitions returns the limits, and then an index for each audience. The index of offerings
// has an entry for each plan, so it serves for plans too, and those need no checksum of their own.
func (v *viewReader) countedPartitions() []string {
	kind := v.kind
	if kind == model.Plans {
		kind = model.Offerings
	}
	partitions := []string{limitsPartition}
	for _, a := range v.audiences {
		partitions = append(partitions, viewIndex(kind, a))
	}
	return partitions
}

// countKey holds all that the size depends on and no more, so that tenants who see only public plans share one.
func (v *viewReader) countKey(partitions []string, sums []int64) string {
	parts := []string{string(v.kind), v.view.Name, join(v.view.Types...)}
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
	return join(parts...)
}

func (v *viewReader) countIn(limits, entries []table.Item) (census, error) {
	withheld, err := v.limits.withheldAmong(limits)
	seen := map[string]bool{}
	for _, item := range entries {
		parent, planID := splitViewKey(item.Sort)
		switch {
		case !v.keeps(item.Data) || withheld[planID]:
		case v.kind == model.Plans:
			seen[planID] = true
		default:
			seen[idAt(parent)] = true
		}
	}
	found := census{size: len(seen)}
	if v.kind == model.Brokers {
		found.brokers = seen
	}
	return found, err
}

// readWithin reads a whole partition and takes its size from the budget. It stops once that is below zero.
func (s *Store) readWithin(ctx context.Context, partition string, budget *int) (all []table.Item, err error) {
	r := span{}.in(partition, entriesPerRecord)
	for *budget >= 0 {
		items, err := s.query(ctx, r)
		all = append(all, items...)
		size := table.SizeOf(items)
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
