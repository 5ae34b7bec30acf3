package store

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// entry is an entity that an index names. Only its record can show whether it belongs to a listing.
type entry struct {
	position string
	// weight is the size of the record in whole weightBytes. It is zero if the index does not say.
	weight int64
	// loaded is the entity itself, if that has been read already.
	loaded model.Entity
}

// stretch is what an index holds from the start of a span on. The zero value says nothing about it.
type stretch struct {
	entries []entry
	// reach is the last position that the stretch covers, unless it has ended and covers the whole span.
	reach string
	ended bool
}

func (s stretch) isKnown() bool { return s.ended || s.reach != "" }

// compareReach is positive if a gets further into the span than b.
func (s span) compareReach(a, b stretch) int {
	rank := func(of stretch) int {
		switch {
		case of.ended:
			return 2
		case of.isKnown():
			return 1
		}
		return 0
	}
	if rank(a) == 1 && rank(b) == 1 {
		return s.compare(a.reach, b.reach)
	}
	return rank(a) - rank(b)
}

// covers reports whether the stretch would have an entry at the position, if its index had one.
func (s span) covers(known stretch, position string) bool {
	return known.ended || (known.isKnown() && s.compare(position, known.reach) <= 0)
}

func (s span) has(known stretch, position string) bool {
	_, found := slices.BinarySearchFunc(known.entries, position, func(e entry, position string) int {
		return s.compare(e.position, position)
	})
	return found
}

func (s span) sort(entries []entry) {
	slices.SortFunc(entries, func(a, b entry) int { return s.compare(a.position, b.position) })
}

// cut returns the entries of a stretch as far as another one reaches, which must not be further.
func (s span) cut(long, short stretch) stretch {
	short.entries = long.entries
	for len(short.entries) > 0 && !s.covers(short, short.entries[len(short.entries)-1].position) {
		short.entries = short.entries[:len(short.entries)-1]
	}
	return short
}

// index is one way to find entities in the order of their positions.
type index interface {
	// read returns a stretch from the start of the span. It reads about limit items for that.
	read(ctx context.Context, s *Store, within span, limit int) (stretch, error)
}

// partitionIndex is a partition whose sort keys are positions.
type partitionIndex struct {
	partition string
	// keeps, unless it is nil, says by an item's data whether it can be a match.
	keeps func(data []byte) bool
}

func indexAt(partition string) index { return partitionIndex{partition: partition} }

func (p partitionIndex) read(ctx context.Context, s *Store, within span, limit int) (stretch, error) {
	r := within.in(p.partition, limit)
	items, err := s.query(ctx, r)
	found := stretch{entries: make([]entry, 0, len(items)), ended: !r.FilledBy(items)}
	for _, item := range items {
		found.reach = item.Sort
		if p.keeps == nil || p.keeps(item.Data) {
			found.entries = append(found.entries, entry{position: item.Sort, weight: weightIn(item)})
		}
	}
	return found, err
}

// weightIn gives an entry of format 1, which does not say, a weight that keeps a batch of them moderate.
func weightIn(item table.Item) int64 {
	if isOld(item) {
		return 1
	}
	return item.Count
}

// periodIndex is a period of a partition whose sort keys are a time and then a position. Its
// entries must be sorted anew, so it is of use only if it can be read whole.
type periodIndex struct {
	partition string
	period    span
	// isTooLong is set once it is clear that no read will be large enough.
	isTooLong bool
}

func (p *periodIndex) read(ctx context.Context, s *Store, within span, limit int) (stretch, error) {
	if p.period.isEmpty() || p.isTooLong {
		return stretch{ended: !p.isTooLong}, nil
	}
	r := p.period.in(p.partition, limit)
	items, err := s.query(ctx, r)
	if err != nil || r.FilledBy(items) {
		p.isTooLong = limit == maxReadSize
		return stretch{}, err
	}
	found := stretch{ended: true}
	for _, item := range items {
		if at := item.Sort[timeWidth:]; within.holds(at) {
			found.entries = append(found.entries, entry{position: at, weight: item.Count})
		}
	}
	within.sort(found.entries)
	return found, nil
}

// succeededIndex has the operations that are neither active nor failed. They have no partition
// of their own, because that would cost every provision two more write units.
type succeededIndex struct{}

func (succeededIndex) read(ctx context.Context, s *Store, within span, limit int) (stretch, error) {
	var found [3]stretch
	var reads []func() error
	for i, partition := range []string{allIndex(model.Operations), activeOperations, failedOperations} {
		reads = append(reads, func() (err error) {
			found[i], err = indexAt(partition).read(ctx, s, within, limit)
			return err
		})
	}
	if err := s.together(reads...); err != nil {
		return stretch{}, err
	}
	all := within.cut(found[0], slices.MinFunc(found[:], within.compareReach))
	all.entries = slices.DeleteFunc(all.entries, func(e entry) bool {
		return within.has(found[1], e.position) || within.has(found[2], e.position)
	})
	return all, nil
}

// namedIndex stands for the IDs that a listing names. It reads their records to learn their positions.
type namedIndex struct {
	kind model.Kind
	ids  []string
}

func (n namedIndex) read(ctx context.Context, s *Store, within span, _ int) (stretch, error) {
	found := stretch{ended: true}
	kept := 0
	err := s.Each(ctx, n.kind, n.ids, func(e model.Entity) {
		size := len(e.Base().Stored.Body)
		named := entry{position: position(e.Base()), weight: int64(size / weightBytes)}
		if !within.holds(named.position) {
			return
		}
		// What would not fit in a page is read again if its turn comes.
		if kept < PageBytes {
			kept += size
			named.loaded = e
		}
		found.entries = append(found.entries, named)
	})
	within.sort(found.entries)
	return found, err
}
