// Package list plans and reads a page of entities. The planner picks the indexes that hold a query's matches, the
// rounds read those side by side, and the walk loads the records, which alone decide what matches.
package list

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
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

// counter returns the partition in which the table keeps a total for the listing, or "".
func (l Listing) counter() string {
	if l.View != nil || !l.Scope.hasCounter() || l.Kind == model.Events {
		return ""
	}
	if len(l.Query) == 0 {
		return layout.CounterPartition(l.Kind, l.Scope.Owner)
	}
	if len(l.Query) > 1 || !l.Query.Names("unresolved") {
		return ""
	}
	unresolved := &model.Operation{Failure: model.Failure{Unresolved: true}}
	if l.Query.Matches(unresolved) && !l.Query.Matches(&model.Operation{}) {
		return layout.UnresolvedPartition(l.Scope.Owner.Tenant)
	}
	return ""
}

// Page is a part of a listing.
type Page struct {
	Items []model.Entity
	// Next is where the following page starts, or "" if none follows.
	Next string
	// Total is the size of the whole listing, or nil if that is not known.
	Total *int
}

// filler returns the function by which a walk fills the page with up to limit entities.
func (p *Page) filler(limit int) func(model.Entity) bool {
	size := 0
	return func(e model.Entity) bool {
		size += sizeOf(e)
		// The first entity is taken whatever its size, or the listing could never get past it.
		tooLarge := size > store.PageBytes && len(p.Items) > 0
		if len(p.Items) == limit || tooLarge {
			return false
		}
		p.Items = append(p.Items, e)
		return true
	}
}

func sizeOf(e model.Entity) int {
	if e.Kind() != model.Events {
		return len(e.Base().Stored.Body)
	}
	// An event has no record to measure. It has just been decoded, so it encodes.
	text, _ := model.Marshal(e)
	return len(text)
}

// ReadPage returns up to limit entities. It starts at from, which is the Next of an earlier page, or "" for the
// first page.
func ReadPage(ctx context.Context, s *store.Store, l Listing, from string, limit int) (Page, error) {
	var page Page
	reads := []func() error{func() (err error) {
		page.Next, err = Walk(ctx, s, l, from, limit+1, page.filler(limit))
		return err
	}}
	counted := l.counter() != ""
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
	case l.Kind == model.Events:
		if l.isWholeTrail() {
			page.Total, err = trail.Size(ctx, s)
		}
	case len(l.Query) == 0 && l.View != nil:
		page.Total, err = l.View.Count(ctx)
	case len(l.Query) == 0 && !counted:
		page.Total, err = Total(ctx, s, l)
	}
	return page, err
}
