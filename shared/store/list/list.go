// Package list plans and reads a page of entities. The planner picks the indexes that hold a query's matches, the
// rounds read those side by side, and the walk loads the records, which alone decide what matches.
package list

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
)

// Listing selects entities in the order of their creation. Orphans are left
// out unless the query names the field "orphan".
type Listing struct {
	Kind  model.Kind
	Scope Scope
	Query query.Query
	// Descending puts the newest first.
	Descending bool
	// View, unless it is nil, narrows the listing further.
	View View
	// ReadOnly promises that nobody changes the entities, which may then be shared with other listings.
	ReadOnly bool

	// WithOrphans includes orphans whatever the query names.
	WithOrphans bool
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

// ReadPage returns up to limit entities. It starts at from, which is the Next of an earlier page, or "" for the
// first page.
func ReadPage(ctx context.Context, s *store.Store, l Listing, from string, limit int) (Page, error) {
	var page Page
	size := 0
	take := func(e model.Entity) bool {
		size += len(e.Base().Stored.Body)
		// The first entity is taken whatever its size, or the listing could never get past it.
		tooLarge := size > store.PageBytes && len(page.Items) > 0
		if len(page.Items) == limit || tooLarge {
			return false
		}
		page.Items = append(page.Items, e)
		return true
	}
	reads := []func() error{func() (err error) {
		page.Next, err = Walk(ctx, s, l, from, limit+1, take)
		return err
	}}
	counted := l.hasCounter()
	if counted {
		reads = append(reads, func() (err error) {
			page.Total, err = Total(ctx, s, l)
			return err
		})
	}
	err := s.Together(reads...)
	if err != nil {
		return page, err
	}
	switch {
	case from == "" && page.Next == "":
		// This page is the whole listing.
		page.Total = new(len(page.Items))
	case len(l.Query) == 0 && l.View != nil:
		page.Total, err = l.View.Count(ctx)
	case len(l.Query) == 0 && !counted:
		page.Total, err = Total(ctx, s, l)
	}
	return page, err
}
