package list

import (
	"context"
	"iter"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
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
	loader store.Loader
	take   func(model.Entity) bool
	// plans is nil unless the query tests a field of an instance's or a binding's plan.
	plans *planCache

	expect, taken, examined, bytes int
}

func newWalk(s *store.Store, l Listing, expect int, take func(model.Entity) bool) *walk {
	w := &walk{Listing: l, take: take, expect: expect}
	w.WithOrphans = l.WithOrphans || l.Query.Names("orphan")
	w.loader = store.Loader{Store: s, Kind: l.Kind}
	if _, isResource := l.Kind.New("").(model.Resource); isResource && l.Query.Names(query.PlanFields...) {
		// Filling in its plan changes an entity, which therefore cannot be shared.
		w.plans = &planCache{store: s, plans: map[string]*model.Plan{}}
	} else {
		w.loader.IsReadOnly = l.ReadOnly
	}
	return w
}

// Walk offers the listing's entities to take, in order, until take refuses one or the walk
// has read as much as one request may, such as ReadBound entities. It returns the position to
// go on from, or "" at the end. The argument expect says how many entities take is
// likely to see, and sets the size of the first read.
func Walk(
	ctx context.Context, s *store.Store, l Listing, from string, expect int, take func(model.Entity) bool,
) (string, error) {
	if l.Kind == model.Events {
		end, err := trail.File(ctx, s)
		if err != nil {
			return "", err
		}
		return (&eventWalk{Listing: l, store: s, expect: expect, take: take}).run(ctx, from, end)
	}
	rest := spanOf(l, from)
	if rest.IsEmpty() {
		return "", nil
	}
	sources, err := sourcesOf(ctx, s, l)
	if err != nil {
		return "", err
	}
	// A view is the source if there is no other. Otherwise it is asked about what the others find.
	asksView := l.View != nil && len(sources) > 0
	if len(sources) == 0 {
		sources = []Source{l.wholeSource()}
	}
	w := newWalk(s, l, expect, take)
	reader := newRounds(s, sources, expect)
	for leanRounds := 0; leanRounds < maxLeanRounds; {
		found, err := reader.next(ctx, rest)
		if err == nil && asksView {
			found.Entries, err = l.View.Among(ctx, found.Entries, l.Descending)
		}
		if err != nil {
			return "", err
		}
		found.Entries = w.inScope(found.Entries)
		next, err := w.examine(ctx, found.Entries)
		if next != "" || err != nil || found.Ended {
			return next, err
		}
		if len(found.Entries) < leanRound {
			leanRounds++
		}
		rest = rest.After(found.Reach)
		if rest.IsEmpty() {
			return "", nil
		}
	}
	return rest.start(), nil
}

// wholeSource holds all that the listing could select, whatever its query.
func (l Listing) wholeSource() Source {
	if l.View != nil {
		return l.View.Source()
	}
	return Source{indexAt(layout.AllIndex(l.Kind))}
}

// WalkAll is Walk for a caller that must see every entity. It goes on past what one request may read.
func WalkAll(ctx context.Context, s *store.Store, l Listing, visit func(model.Entity)) (err error) {
	take := func(e model.Entity) bool {
		visit(e)
		return true
	}
	for from := ""; ; {
		from, err = Walk(ctx, s, l, from, store.MaxPageSize, take)
		if err != nil || from == "" {
			return err
		}
	}
}

// inScope drops the entries that the scope excludes by their IDs, so that their records are not read.
func (w *walk) inScope(entries []Entry) []Entry {
	if w.Scope.IDs == nil {
		return entries
	}
	return slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool {
		return !w.Scope.admitsID(layout.IDAt(e.Position))
	})
}

// examine reads the entries' records and offers the matches. It returns the position to go
// on from, or "" if it got through them all.
func (w *walk) examine(ctx context.Context, entries []Entry) (next string, err error) {
	for len(entries) > 0 {
		if w.examined == store.ReadBound || w.bytes >= maxWalkBytes {
			return entries[0].Position, nil
		}
		batch := entries[:w.batchSize(entries)]
		entries = entries[len(batch):]
		w.examined += len(batch)
		for entities, err := range loadAt(ctx, w.loader, batch) {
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
func (w *walk) batchSize(entries []Entry) int {
	size := max(w.expect-w.taken, w.examined-w.taken, 1)
	if w.taken >= w.expect {
		size = store.MaxBatchSize
	}
	size = min(size, store.MaxBatchSize, store.ReadBound-w.examined, len(entries))
	return countWithin(entries[:size], store.PageBytes)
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
			return layout.Position(e.Base()), nil
		}
		w.taken++
	}
	return "", nil
}

func (w *walk) lists(e model.Entity) bool {
	if r, isResource := e.(model.Resource); isResource && r.Common().Orphan && !w.WithOrphans {
		return false
	}
	if w.View != nil && !w.View.Admits(e) {
		return false
	}
	return w.Scope.Holds(e) && w.Query.Matches(e)
}

// countWithin returns how many of the entries it takes to pass a size by their weights, or else all.
func countWithin(entries []Entry, bytes int64) int {
	for i, e := range entries {
		bytes -= e.weight * layout.WeightBytes
		if bytes < 0 {
			return i + 1
		}
	}
	return len(entries)
}

// loadAt gives the entities of the entries, in groups and in order. It leaves out an entity that
// has been deleted since the index was read, even if a new one has taken its ID.
func loadAt(ctx context.Context, l store.Loader, entries []Entry) iter.Seq2[[]model.Entity, error] {
	return func(yield func([]model.Entity, error) bool) {
		ids := make([]string, len(entries))
		loaded := make([]model.Entity, len(entries))
		for i, e := range entries {
			ids[i] = layout.IDAt(e.Position)
			loaded[i] = e.loaded
		}
		if !slices.Contains(loaded, nil) {
			yield(loaded, nil)
			return
		}
		next := 0
		for entities, err := range l.InGroups(ctx, ids) {
			current := entities[:0]
			for _, e := range entities {
				if e.Base().Exists() && layout.Position(e.Base()) == entries[next].Position {
					current = append(current, e)
				}
				next++
			}
			if !yield(current, err) {
				return
			}
		}
	}
}
