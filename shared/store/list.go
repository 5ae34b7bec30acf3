package store

import (
	"context"
	"slices"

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
	// Descending puts the newest first.
	Descending bool
	// View, unless it is nil, narrows plans, offerings or brokers to what a platform or a tenant sees.
	// It may be used only once IsMigrated has reported true.
	View *View
	// ReadOnly promises that nobody changes the entities, which may then be shared with other listings.
	ReadOnly bool

	// withOrphans includes orphans whatever the query names.
	withOrphans bool
}

func (l Listing) predicates() query.Query { return slices.Concat(l.Scope.Where, l.Query) }

// hasCounter reports whether the table keeps a total for the listing.
func (l Listing) hasCounter() bool { return len(l.Query) == 0 && l.View == nil && l.Scope.hasCounter() }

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
	size := 0
	take := func(e model.Entity) bool {
		size += len(e.Base().Stored.Body)
		// The first entity is taken whatever its size, or the listing could never get past it.
		tooLarge := size > PageBytes && len(page.Items) > 0
		if len(page.Items) == limit || tooLarge {
			return false
		}
		page.Items = append(page.Items, e)
		return true
	}
	reads := []func() error{func() (err error) {
		page.Next, err = s.Walk(ctx, l, from, limit+1, take)
		return err
	}}
	counted := l.hasCounter()
	if counted {
		reads = append(reads, func() (err error) {
			page.Total, err = s.Total(ctx, l)
			return err
		})
	}
	err := s.together(reads...)
	if err != nil {
		return page, err
	}
	switch {
	case from == "" && page.Next == "":
		// This page is the whole listing.
		page.Total = new(len(page.Items))
	case len(l.Query) == 0 && l.View != nil:
		page.Total, err = newViewReader(s, l.Kind, *l.View).count(ctx)
	case len(l.Query) == 0 && !counted:
		page.Total, err = s.Total(ctx, l)
	}
	return page, err
}

// Total counts a listing. It returns nil if that would mean examining more than ReadBound entities.
func (s *Store) Total(ctx context.Context, l Listing) (*int, error) {
	if l.hasCounter() {
		parts, err := s.query(ctx, table.Range{Partition: counterPartition(l.Kind, l.Scope.Owner)})
		return new(max(int(sumOf(parts)), 0)), err
	}
	if l.isVisibilitiesOfPlatform() {
		return s.countEntries(ctx, l)
	}
	if len(l.Query) == 0 && l.View != nil {
		if counted, err := newViewReader(s, l.Kind, *l.View).count(ctx); counted != nil || err != nil {
			return counted, err
		}
	}
	total := 0
	next, err := s.Walk(ctx, l, "", MaxPageSize+1, func(model.Entity) bool {
		total++
		return true
	})
	if next != "" {
		return nil, err
	}
	return &total, err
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
func (s *Store) countEntries(ctx context.Context, l Listing) (*int, error) {
	sources, err := s.sourcesOf(ctx, l)
	if err != nil {
		return nil, err
	}
	reader := newRounds(s, sources, MaxPageSize+1)
	total := 0
	for rest := (span{}); total <= ReadBound; {
		found, err := reader.next(ctx, rest)
		total += len(found.entries)
		if err != nil || found.ended {
			return &total, err
		}
		rest = rest.after(found.reach)
	}
	return nil, nil
}
