package list

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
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

// View is a part of one kind that has indexes of its own. Package view has those of the catalog.
type View interface {
	// Source holds every entity of the view.
	Source() Source
	// Among returns those of the sorted entries that are in Source.
	Among(ctx context.Context, entries []Entry, descending bool) ([]Entry, error)
	// Admits has the last word on an entity that is in Source.
	Admits(model.Entity) bool
	// Count returns the size of the view without reading a record, or nil if it is too large for that.
	Count(ctx context.Context) (*int, error)
}
