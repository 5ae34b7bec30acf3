package list

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
	"servicemanager/shared/table"
)

// Total counts a listing. It returns nil if that would mean examining more than ReadBound entities.
func Total(ctx context.Context, s *store.Store, l Listing) (*int, error) {
	if counter := l.counter(); counter != "" {
		parts, err := s.Query(ctx, table.Range{Partition: counter})
		return new(max(int(layout.SumOf(parts)), 0)), err
	}
	if l.isWholeTrail() {
		if _, err := trail.File(ctx, s); err != nil {
			return nil, err
		}
		return trail.Size(ctx, s)
	}
	if l.isVisibilitiesOfPlatform() {
		return countEntries(ctx, s, l)
	}
	if len(l.Query) == 0 && l.View != nil {
		if counted, err := l.View.Count(ctx); counted != nil || err != nil {
			return counted, err
		}
	}
	total := 0
	next, err := Walk(ctx, s, l, "", store.MaxPageSize+1, func(model.Entity) bool {
		total++
		return true
	})
	if next != "" {
		return nil, err
	}
	return &total, err
}

func (l Listing) isWholeTrail() bool {
	return l.Kind == model.Events && len(l.Query) == 0 && l.Scope.hasCounter() && l.Scope.Owner == model.Owner{}
}

// isVisibilitiesOfPlatform reports whether the listing selects visibilities by their platforms and by nothing else.
func (l Listing) isVisibilitiesOfPlatform() bool {
	predicates := l.predicates()
	isNarrowed := l.Scope.IDs != nil || l.Scope.Allows != nil || l.Scope.Owner != model.Owner{}
	if l.Kind != model.Visibilities || isNarrowed || len(predicates) != 1 {
		return false
	}
	// Only this operator matches all that its indexes hold, because a null is indexed as the empty string.
	return predicates[0].Operator == query.En && predicates.Names("platform_id")
}

// countEntries is Total for a listing whose one source holds its matches and nothing else. It reads no record.
func countEntries(ctx context.Context, s *store.Store, l Listing) (*int, error) {
	sources, err := sourcesOf(ctx, s, l)
	if err != nil {
		return nil, err
	}
	reader := newRounds(s, sources, store.MaxPageSize+1)
	total := 0
	for rest := (Span{}); total <= store.ReadBound; {
		found, err := reader.next(ctx, rest)
		total += len(found.Entries)
		if err != nil || found.Ended {
			return &total, err
		}
		rest = rest.After(found.Reach)
	}
	return nil, nil
}
