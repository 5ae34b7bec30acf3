package store

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
)

// Beside ReadBound, these end a walk that finds too little, so that no request runs out of time.
const (
	// maxLeanRounds counts the rounds in which the indexes gave fewer than leanRound records to read.
	maxLeanRounds = 50
	leanRound     = 10
	maxWalkBytes  = 64 << 20
)

// walk is one call of Walk.
type walk struct {
	Listing
	loader loader
	take   func(model.Entity) bool
	// plans is nil unless the query tests a field of an instance's or a binding's plan.
	plans *planCache

	expect, taken, examined, bytes int
}

func (s *Store) newWalk(l Listing, expect int, take func(model.Entity) bool) *walk {
	w := &walk{Listing: l, take: take, expect: expect}
	w.withOrphans = l.withOrphans || l.Query.Names("orphan")
	w.loader = loader{store: s, kind: l.Kind}
	if l.Kind != model.Plans && l.Query.Names(query.PlanFields...) {
		// Filling in its plan changes an entity, which therefore cannot be shared.
		w.plans = &planCache{store: s, plans: map[string]*model.Plan{}}
	} else if l.ReadOnly {
		w.loader.cache = &s.decoded
	}
	return w
}

// Walk offers the listing's entities to take, in order, until take refuses one or the walk
// has read as much as one request may, such as ReadBound entities. It returns the position to
// go on from, or "" at the end. The argument expect says how many entities take is
// likely to see, and sets the size of the first read.
func (s *Store) Walk(
	ctx context.Context, l Listing, from string, expect int, take func(model.Entity) bool,
) (string, error) {
	rest := spanOf(l, from)
	if rest.isEmpty() {
		return "", nil
	}
	sources, err := s.sourcesOf(ctx, l)
	if err != nil {
		return "", err
	}
	// A view is the source if there is no other. Otherwise it is asked about what the others find.
	var asked *viewReader
	switch {
	case l.View != nil && len(sources) > 0:
		asked = newViewReader(s, l.Kind, *l.View)
	case l.View != nil:
		sources = []source{newViewReader(s, l.Kind, *l.View).source()}
	case len(sources) == 0:
		sources = []source{{indexAt(allIndex(l.Kind))}}
	}
	w := s.newWalk(l, expect, take)
	reader := newRounds(s, sources, expect)
	for leanRounds := 0; leanRounds < maxLeanRounds; {
		found, err := reader.next(ctx, rest)
		if err == nil && asked != nil {
			found.entries, err = asked.among(ctx, found.entries, l.Descending)
		}
		if err != nil {
			return "", err
		}
		found.entries = w.inScope(found.entries)
		next, err := w.examine(ctx, found.entries)
		if next != "" || err != nil || found.ended {
			return next, err
		}
		if len(found.entries) < leanRound {
			leanRounds++
		}
		rest = rest.after(found.reach)
		if rest.isEmpty() {
			return "", nil
		}
	}
	return rest.start(), nil
}

// WalkAll is Walk for a caller that must see every entity. It goes on past what one request may read.
func (s *Store) WalkAll(ctx context.Context, l Listing, visit func(model.Entity)) (err error) {
	take := func(e model.Entity) bool {
		visit(e)
		return true
	}
	for from := ""; ; {
		from, err = s.Walk(ctx, l, from, MaxPageSize, take)
		if err != nil || from == "" {
			return err
		}
	}
}

// inScope drops the entries that the scope excludes by their IDs, so that their records are not read.
func (w *walk) inScope(entries []entry) []entry {
	if w.Scope.IDs == nil {
		return entries
	}
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return !w.Scope.admitsID(idAt(e.position)) })
}

// examine reads the entries' records and offers the matches. It returns the position to go
// on from, or "" if it got through them all.
func (w *walk) examine(ctx context.Context, entries []entry) (next string, err error) {
	for len(entries) > 0 {
		if w.examined == ReadBound || w.bytes >= maxWalkBytes {
			return entries[0].position, nil
		}
		batch := entries[:w.batchSize(entries)]
		entries = entries[len(batch):]
		w.examined += len(batch)
		for entities, err := range w.loader.loadAt(ctx, batch) {
			if err != nil {
				return "", err
			}
			if next, err := w.offer(ctx, entities); next != "" || err != nil {
				return next, err
			}
		}
	}
	return "", nil
}

// batchSize says how many of the entries to read next. That is as many as are still expected, or as
// have been read in vain, but no more than fill a page.
func (w *walk) batchSize(entries []entry) int {
	size := max(w.expect-w.taken, w.examined-w.taken, 1)
	if w.taken >= w.expect {
		size = maxBatchSize
	}
	size = min(size, maxBatchSize, ReadBound-w.examined, len(entries))
	return countWithin(entries[:size], PageBytes)
}

// offer returns the position of the entity that take refused, or "" if it refused none.
func (w *walk) offer(ctx context.Context, entities []model.Entity) (string, error) {
	if w.plans != nil {
		if err := w.plans.fill(ctx, entities); err != nil {
			return "", err
		}
	}
	for _, e := range entities {
		w.bytes += len(e.Base().Stored.Body)
		if !w.lists(e) {
			continue
		}
		if !w.take(e) {
			return position(e.Base()), nil
		}
		w.taken++
	}
	return "", nil
}

func (w *walk) lists(e model.Entity) bool {
	if r, isResource := e.(model.Resource); isResource && r.Common().Orphan && !w.withOrphans {
		return false
	}
	if plan, isPlan := e.(*model.Plan); isPlan && w.View != nil && !w.View.admits(plan.Limits()) {
		return false
	}
	return w.Scope.Holds(e) && w.Query.Matches(e)
}
