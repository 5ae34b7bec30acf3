package store

import (
	"context"
	"slices"
)

const (
	// maxReadSize is the most entries that one query reads from an index.
	maxReadSize = 4096
	// entriesPerRecord is about how many index entries can be read for the price of one record.
	entriesPerRecord = 25
)

// source is a set of indexes that together hold every match of a listing.
type source []index

// feed is an index that is being read. It keeps the part of its last stretch that has not been passed.
type feed struct {
	index index
	known stretch
	// found is how many entries the last read gave.
	found int
	// limit is the size of the next read. It grows, so that a long way takes few round trips.
	limit int
}

// advance drops what lies before the span.
func (f *feed) advance(rest span) {
	if !f.known.ended && !rest.holds(f.known.reach) {
		f.known = stretch{}
	}
	for len(f.known.entries) > 0 && !rest.holds(f.known.entries[0].position) {
		f.known.entries = f.known.entries[1:]
	}
}

// runsLow is also true of a feed that is only half used up. Otherwise many feeds that
// end close together would each take a round trip of their own.
func (f *feed) runsLow() bool {
	return !f.known.isKnown() || (!f.known.ended && 2*len(f.known.entries) < f.found)
}

func (f *feed) read(ctx context.Context, s *Store, rest span) (err error) {
	f.known, err = f.index.read(ctx, s, rest, f.limit)
	f.found = len(f.known.entries)
	f.limit = min(4*f.limit, maxReadSize)
	return err
}

// rounds reads several sources side by side, one round trip at a time.
type rounds struct {
	store   *Store
	sources [][]*feed
	expect  int
}

// newRounds takes the number of matches that are likely to be wanted.
func newRounds(s *Store, sources []source, expect int) rounds {
	// A source of many indexes, as "in" gives, reads less of each. One read unit holds the least share.
	const fullShares, leastShare = 4, 20
	r := rounds{store: s, expect: max(expect, 1)}
	for _, indexes := range sources {
		share := r.expect
		if len(indexes) > fullShares {
			share = max(fullShares*r.expect/len(indexes), leastShare)
		}
		feeds := make([]*feed, len(indexes))
		for i, index := range indexes {
			feeds[i] = &feed{index: index, limit: min(share, maxReadSize)}
		}
		r.sources = append(r.sources, feeds)
	}
	return r
}

// next returns a stretch that holds every match from the start of the span on. Every source holds
// them all. So it takes the one that got furthest, and drops the entries that another one lacks.
func (r rounds) next(ctx context.Context, rest span) (stretch, error) {
	if err := r.fill(ctx, rest); err != nil {
		return stretch{}, err
	}
	found := make([]stretch, len(r.sources))
	for i, feeds := range r.sources {
		found[i] = union(feeds, rest)
	}
	best := slices.MaxFunc(found, rest.compareReach)
	if len(found) == 1 {
		return best, nil
	}
	// If the slowest source is not much slower, reading on in it is cheaper than reading the records that
	// it would rule out. For a page's worth or less, saving the round trip counts for more.
	slowest := slices.MinFunc(found, rest.compareReach)
	shared := rest.cut(best, slowest)
	if len(best.entries) > r.expect && len(shared.entries)*entriesPerRecord > len(slowest.entries) {
		best = shared
	}
	best.entries = slices.DeleteFunc(slices.Clone(best.entries), func(e entry) bool {
		return slices.ContainsFunc(found, func(other stretch) bool {
			return rest.covers(other, e.position) && !rest.has(other, e.position)
		})
	})
	return best, nil
}

// fill reads on in each index whose stretch runs low.
func (r rounds) fill(ctx context.Context, rest span) error {
	var reads []func() error
	for _, f := range slices.Concat(r.sources...) {
		f.advance(rest)
		if f.runsLow() {
			reads = append(reads, func() error { return f.read(ctx, r.store, rest) })
		}
	}
	return r.store.together(reads...)
}

// union returns what the indexes of one source hold between them, as far as they all reach.
func union(feeds []*feed, rest span) stretch {
	if len(feeds) == 1 {
		return feeds[0].known
	}
	all := stretch{ended: true}
	for _, f := range feeds {
		if rest.compareReach(f.known, all) < 0 {
			all = stretch{reach: f.known.reach}
		}
	}
	for _, f := range feeds {
		all.entries = append(all.entries, rest.cut(f.known, all).entries...)
	}
	rest.sort(all.entries)
	all.entries = slices.CompactFunc(all.entries, func(a, b entry) bool { return a.position == b.position })
	return all
}
