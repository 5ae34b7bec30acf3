package store

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

const (
	// ReadBound is how many entities one request examines at most.
	ReadBound = 10_000
	// PageBytes limits the stored size of a page, so that the response made from it fits Lambda's 6 MB.
	PageBytes = 2 << 20
	// DefaultPageSize is how many entities a page holds unless the caller says otherwise.
	DefaultPageSize = 50
	// MaxPageSize is the most entities that a page holds.
	MaxPageSize = 1000
)

// Scope is the part of a kind that a caller may know. The zero value is all of it.
type Scope struct {
	// Owner admits only the entities of that tenant or that platform, if either of its fields is set.
	Owner model.Owner
	Where query.Query
	// IDs admits only the entities with these IDs, unless it is nil.
	IDs map[string]bool
	// Allows, unless it is nil, is asked about each entity that the other fields admit.
	Allows func(model.Entity) bool
}

// Holds reports whether the entity is in the scope.
func (s Scope) Holds(e model.Entity) bool {
	admitted := s.admitsOwnerOf(e) && s.admitsID(e.Base().ID) && s.Where.Matches(e)
	return admitted && (s.Allows == nil || s.Allows(e))
}

func (s Scope) admitsOwnerOf(e model.Entity) bool {
	if s.Owner == (model.Owner{}) {
		return true
	}
	owned, ok := e.(model.Owned)
	if !ok {
		return false
	}
	owner := owned.Ownership()
	tenantFits := s.Owner.Tenant == "" || s.Owner.Tenant == owner.Tenant
	platformFits := s.Owner.PlatformID == "" || s.Owner.PlatformID == owner.PlatformID
	return tenantFits && platformFits
}

func (s Scope) admitsID(id string) bool { return s.IDs == nil || s.IDs[id] }

// hasCounter reports whether the table keeps a total for the scope. It keeps them only by kind and by owner.
func (s Scope) hasCounter() bool { return s.Where == nil && s.IDs == nil && s.Allows == nil }

// Listing selects entities in the order of their creation. Orphans are left
// out unless the query names the field "orphan".
type Listing struct {
	Kind  model.Kind
	Scope Scope
	Query query.Query
}

// Page is a part of a listing.
type Page struct {
	Items []model.Entity
	// Next is where the following page starts, or "" if none follows.
	Next string
	// Total is the size of the whole listing, or nil if that is not known.
	Total *int
}

// Page returns up to limit entities. It starts at from, which is the Next of an earlier page, or "" for the first page.
func (s *Store) Page(ctx context.Context, l Listing, from string, limit int) (Page, error) {
	var page Page
	var group errgroup.Group
	counted := len(l.Query) == 0 && l.Scope.hasCounter()
	if counted {
		group.Go(func() (err error) {
			page.Total, err = s.Total(ctx, l)
			return err
		})
	}
	size := 0
	next, err := s.Walk(ctx, l, from, limit+1, func(e model.Entity) bool {
		size += len(e.Base().Stored.Body)
		// The first entity is taken whatever its size, or the listing could never get past it.
		tooLarge := size > PageBytes && len(page.Items) > 0
		if len(page.Items) == limit || tooLarge {
			return false
		}
		page.Items = append(page.Items, e)
		return true
	})
	totalErr := group.Wait()
	page.Next = next
	if err != nil {
		return page, err
	}
	if totalErr != nil {
		return page, totalErr
	}
	switch {
	case from == "" && next == "":
		// This page is the whole listing.
		page.Total = new(len(page.Items))
	case len(l.Query) == 0 && !counted:
		page.Total, err = s.Total(ctx, l)
	}
	return page, err
}

// Total counts a listing. It returns nil if that would mean examining more than ReadBound entities.
func (s *Store) Total(ctx context.Context, l Listing) (*int, error) {
	total := 0
	if len(l.Query) == 0 && l.Scope.hasCounter() {
		parts, err := s.query(ctx, table.Range{Partition: counterPartition(l.Kind, l.Scope.Owner)})
		for _, part := range parts {
			total += int(part.Count)
		}
		return new(max(total, 0)), err
	}
	next, err := s.Walk(ctx, l, "", maxRoundSize, func(model.Entity) bool {
		total++
		return true
	})
	if next != "" {
		return nil, err
	}
	return &total, err
}

// Walk offers the listing's entities to take, in order, until take refuses one
// or ReadBound entities have been examined. It returns the position to go on
// from, or "" at the end. The argument expect says how many entities take is
// likely to see, and sets the size of the first read.
func (s *Store) Walk(
	ctx context.Context, l Listing, from string, expect int, take func(model.Entity) bool,
) (string, error) {
	// One BatchGetItem call reads this many entities.
	const loadSize = 100
	plans := planCache{store: s, wanted: l.Kind != model.Plans && l.Query.Names(query.PlanFields...)}
	withOrphans := l.Query.Names("orphan")
	// The function offer returns the position of the entity that take refused, or "" if it refused none.
	offer := func(entities []model.Entity) (string, error) {
		if err := plans.fill(ctx, entities); err != nil {
			return "", err
		}
		for _, e := range entities {
			r, isResource := e.(model.Resource)
			hidden := isResource && r.Common().Orphan && !withOrphans
			listed := !hidden && l.Scope.Holds(e) && l.Query.Matches(e)
			if listed && !take(e) {
				return position(e.Base()), nil
			}
		}
		return "", nil
	}

	if ids, ok := l.namedIDs(); ok {
		entities, err := s.LoadAll(ctx, l.Kind, ids)
		if err != nil {
			return "", err
		}
		return offer(inOrder(entities, from))
	}
	sources := l.sources()
	examined := 0
	for roundSize := expect; ; roundSize = min(4*roundSize, maxRoundSize) {
		// Reading one position more than there is room for shows where the next request must go on.
		room := ReadBound - examined
		positions, more, err := s.readFurthest(ctx, sources, from, min(roundSize, room+1))
		if err != nil {
			return "", err
		}
		if len(positions) > room {
			more = positions[room]
			positions = positions[:room]
		}
		for batch := range slices.Chunk(positions, loadSize) {
			entities, err := s.loadAt(ctx, l, batch)
			if err != nil {
				return "", err
			}
			if next, err := offer(entities); next != "" || err != nil {
				return next, err
			}
		}
		examined += len(positions)
		if more == "" || examined == ReadBound {
			return more, nil
		}
		from = more
	}
}

// loadAt reads the entities at the sorted positions. It leaves out an entity that
// has been deleted since the index was read, even if a new one has taken its ID.
func (s *Store) loadAt(ctx context.Context, l Listing, positions []string) ([]model.Entity, error) {
	var ids []string
	for _, at := range positions {
		if l.Scope.admitsID(idAt(at)) {
			ids = append(ids, idAt(at))
		}
	}
	entities, err := s.LoadAll(ctx, l.Kind, ids)
	entities = slices.DeleteFunc(entities, func(e model.Entity) bool {
		_, found := slices.BinarySearch(positions, position(e.Base()))
		return !found
	})
	return entities, err
}
