package list

import (
	"context"
	"slices"

	"servicemanager/shared/store"
)

const (
	// MaxReadSize is the most entries that one query reads from an index.
	MaxReadSize = 4096
	// EntriesPerRecord is about how many index entries can be read for the price of one record.
	EntriesPerRecord = 25
)

// Source is a set of indexes that together hold every match of a listing.
type Source []Index

// feed is an index that is being read. It keeps the part of its last stretch that has not been passed.
type feed struct {
	index Index
	known Stretch
	// found is how many entries the last read gave.
	found int
	// limit is the size of the next read. It grows, so that a long way takes few round trips.
	limit int
}

// advance drops what lies before the span.
func (f *feed) advance(rest Span) {
	if !f.known.Ended && !rest.holds(f.known.Reach) {
		f.known = Stretch{}
	}
	for len(f.known.Entries) > 0 && !rest.holds(f.known.Entries[0].Position) {
		f.known.Entries = f.known.Entries[1:]
	}
}

// runsLow is also true of a feed that is only half used up. Otherwise many feeds that
// end close together would each take a round trip of their own.
func (f *feed) runsLow() bool {
	return !f.known.isKnown() || (!f.known.Ended && 2*len(f.known.Entries) < f.found)
}

func (f *feed) read(ctx context.Context, s *store.Store, rest Span) (err error) {
	f.known, err = f.index.Read(ctx, s, rest, f.limit)
	f.found = len(f.known.Entries)
	f.limit = min(4*f.limit, MaxReadSize)
	return err
}

// rounds reads several sources side by side, one round trip at a time.
type rounds struct {
	store   *store.Store
	sources [][]*feed
	expect  int
}

// newRounds takes the number of matches that are likely to be wanted.
func newRounds(s *store.Store, sources []Source, expect int) rounds {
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
			feeds[i] = &feed{index: index, limit: min(share, MaxReadSize)}
		}
		r.sources = append(r.sources, feeds)
	}
	return r
}

// next returns a stretch that holds every match from the start of the span on. Every source holds
// them all. So it takes the one that got furthest, and drops the entries that another one lacks.
func (r rounds) next(ctx context.Context, rest Span) (Stretch, error) {
	if err := r.fill(ctx, rest); err != nil {
		return Stretch{}, err
	}
	found := make([]Stretch, len(r.sources))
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
	if len(best.Entries) > r.expect && len(shared.Entries)*EntriesPerRecord > len(slowest.Entries) {
		best = shared
	}
	best.Entries = slices.DeleteFunc(slices.Clone(best.Entries), func(e Entry) bool {
		return slices.ContainsFunc(found, func(other Stretch) bool {
			return rest.Covers(other, e.Position) && !rest.has(other, e.Position)
		})
	})
	return best, nil
}

// fill reads on in each index whose stretch runs low.
func (r rounds) fill(ctx context.Context, rest Span) error {
	var reads []func() error
	for _, f := range slices.Concat(r.sources...) {
		f.advance(rest)
		if f.runsLow() {
			reads = append(reads, func() error { return f.read(ctx, r.store, rest) })
		}
	}
	return r.store.Together(reads...)
}

// union returns what the indexes of one source hold between them, as far as they all reach.
func union(feeds []*feed, rest Span) Stretch {
	if len(feeds) == 1 {
		return feeds[0].known
	}
	all := Stretch{Ended: true}
	for _, f := range feeds {
		if rest.compareReach(f.known, all) < 0 {
			all = Stretch{Reach: f.known.Reach}
		}
	}
	for _, f := range feeds {
		all.Entries = append(all.Entries, rest.cut(f.known, all).Entries...)
	}
	rest.sort(all.Entries)
	all.Entries = slices.CompactFunc(all.Entries, func(a, b Entry) bool { return a.Position == b.Position })
	return all
}
