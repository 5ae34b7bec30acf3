package list

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// Index is one way to find entities in the order of their positions.
type Index interface {
	// Read returns a stretch from the start of the span. It reads about limit items for that.
	Read(ctx context.Context, s *store.Store, within Span, limit int) (Stretch, error)
}

// PartitionIndex is a partition whose sort keys are positions.
type PartitionIndex struct {
	Partition string
	// Keeps, unless it is nil, says by an item's data whether it can be a match.
	Keeps func(data []byte) bool
}

func indexAt(partition string) Index { return PartitionIndex{Partition: partition} }

func (p PartitionIndex) Read(ctx context.Context, s *store.Store, within Span, limit int) (Stretch, error) {
	r := within.In(p.Partition, limit)
	items, err := s.Query(ctx, r)
	found := Stretch{Entries: make([]Entry, 0, len(items)), Ended: !r.FilledBy(items)}
	for _, item := range items {
		found.Reach = item.Sort
		if p.Keeps == nil || p.Keeps(item.Data) {
			found.Entries = append(found.Entries, Entry{Position: item.Sort, weight: weightIn(item)})
		}
	}
	return found, err
}

// periodIndex is a period of a partition whose sort keys are a time and then a position. Its
// entries must be sorted anew, so it is of use only if it can be read whole.
type periodIndex struct {
	partition string
	period    Span
	// isTooLong is set once it is clear that no read will be large enough.
	isTooLong bool
}

func (p *periodIndex) Read(ctx context.Context, s *store.Store, within Span, limit int) (Stretch, error) {
	if p.period.IsEmpty() || p.isTooLong {
		return Stretch{Ended: !p.isTooLong}, nil
	}
	r := p.period.In(p.partition, limit)
	items, err := s.Query(ctx, r)
	if err != nil || r.FilledBy(items) {
		p.isTooLong = limit == MaxReadSize
		return Stretch{}, err
	}
	found := Stretch{Ended: true}
	for _, item := range items {
		if at := item.Sort[layout.TimeWidth:]; within.holds(at) {
			found.Entries = append(found.Entries, Entry{Position: at, weight: item.Count})
		}
	}
	within.sort(found.Entries)
	return found, nil
}

var (
	activeOperations = layout.FieldIndex(model.Operations, "reschedule", "true")
	failedOperations = layout.FieldIndex(model.Operations, "state", string(model.Failed))
)

// succeededIndex has the operations that are neither active nor failed. They have no partition
// of their own, because that would cost every provision two more write units.
type succeededIndex struct{}

func (succeededIndex) Read(ctx context.Context, s *store.Store, within Span, limit int) (Stretch, error) {
	var found [3]Stretch
	var reads []func() error
	for i, partition := range []string{layout.AllIndex(model.Operations), activeOperations, failedOperations} {
		reads = append(reads, func() (err error) {
			found[i], err = indexAt(partition).Read(ctx, s, within, limit)
			return err
		})
	}
	if err := s.Together(reads...); err != nil {
		return Stretch{}, err
	}
	all := within.cut(found[0], slices.MinFunc(found[:], within.compareReach))
	all.Entries = slices.DeleteFunc(all.Entries, func(e Entry) bool {
		return within.has(found[1], e.Position) || within.has(found[2], e.Position)
	})
	return all, nil
}

// NamedIndex stands for the IDs that a listing names. It reads their records to learn their positions.
type NamedIndex struct {
	Kind model.Kind
	IDs  []string
}

func (n NamedIndex) Read(ctx context.Context, s *store.Store, within Span, _ int) (Stretch, error) {
	found := Stretch{Ended: true}
	kept := 0
	err := s.Each(ctx, n.Kind, n.IDs, func(e model.Entity) {
		size := len(e.Base().Stored.Body)
		named := Entry{Position: layout.Position(e.Base()), weight: int64(size / layout.WeightBytes)}
		if !within.holds(named.Position) {
			return
		}
		// What would not fit in a page is read again if its turn comes.
		if kept < store.PageBytes {
			kept += size
			named.loaded = e
		}
		found.Entries = append(found.Entries, named)
	})
	within.sort(found.Entries)
	return found, err
}
