package access

import (
	"cmp"
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/store/view"
)

// Listing returns the entities of a kind that the caller may know.
func (c Caller) Listing(ctx context.Context, s *store.Store, kind model.Kind) (list.Listing, error) {
	if !c.hasViewOf(kind) {
		return list.Listing{Kind: kind, Scope: c.scope(kind)}, nil
	}
	own, err := view.Open(ctx, s, c.viewer())
	if err != nil {
		return list.Listing{}, err
	}
	return own.Listing(ctx, kind)
}

// Knows checks an entity that Load was asked for. It returns the same NotFound
// whether the entity does not exist or is outside the caller's scope.
func (c Caller) Knows(ctx context.Context, s *store.Store, e model.Entity) error {
	if err := store.MustExist(e); err != nil {
		return err
	}
	isKnown, err := c.knows(ctx, s, e)
	if err == nil && !isKnown {
		return model.Missing(e.Kind(), e.Base().ID)
	}
	return err
}

func (c Caller) knows(ctx context.Context, s *store.Store, e model.Entity) (bool, error) {
	if !c.hasViewOf(e.Kind()) {
		return c.scope(e.Kind()).Holds(e), nil
	}
	own, err := view.Open(ctx, s, c.viewer())
	if err != nil {
		return false, err
	}
	return own.Sees(ctx, e)
}

// Fetch reads an entity, and returns NotFound unless it exists and the caller may know it.
func (c Caller) Fetch(ctx context.Context, s *store.Store, e model.Entity) error {
	if err := s.Load(ctx, e); err != nil {
		return err
	}
	return c.Knows(ctx, s, e)
}

// FetchToShow is Fetch for an entity that is only to be shown. A tenant then also knows the plans and the offerings
// of its instances after those were hidden or retired.
func (c Caller) FetchToShow(ctx context.Context, s *store.Store, e model.Entity) error {
	refusal := c.Fetch(ctx, s, e)
	if !model.HasCode(refusal, model.NotFound) || !e.Base().Exists() || c.Tenant == "" {
		return refusal
	}
	planIDs, err := plansIn(ctx, s, e)
	if err != nil || planIDs == nil {
		return cmp.Or(err, refusal)
	}
	own := list.Listing{
		Kind:  model.Instances,
		Scope: c.scope(model.Instances),
		Query: query.Query{query.Where(model.Instances, "service_plan_id", planIDs...)},
	}
	_, err = list.Walk(ctx, s, own, "", 1, func(model.Entity) bool {
		refusal = nil
		return false
	})
	return cmp.Or(err, refusal)
}

// plansIn returns the ID of a plan, or those of an offering's plans.
func plansIn(ctx context.Context, s *store.Store, e model.Entity) ([]string, error) {
	switch e := e.(type) {
	case *model.Plan:
		return []string{e.ID}, nil
	case *model.Offering:
		return s.ChildIDs(ctx, layout.Children{Kind: model.Plans, Field: "service_offering_id", Value: e.ID}, 0)
	}
	return nil, nil
}

// Revision returns a mark that changes whenever the catalog or the visibilities that a platform sees have changed.
func (c Caller) Revision(ctx context.Context, s *store.Store) (string, error) {
	own, err := view.Open(ctx, s, c.viewer())
	if err != nil {
		return "", err
	}
	return own.Revision(ctx)
}

// hasViewOf reports whether visibilities decide what the caller knows of a kind. Otherwise scope does.
func (c Caller) hasViewOf(kind model.Kind) bool {
	isInCatalog := kind == model.Brokers || kind == model.Offerings || kind == model.Plans
	seesAll := c.Admin || c.Reader
	return isInCatalog && !seesAll && c.May(Read, kind) == nil
}

// scope returns the entities that the caller may know, of a kind that it has no view of.
func (c Caller) scope(kind model.Kind) list.Scope {
	switch {
	case c.Admin || c.Reader:
		return list.Scope{}
	case c.May(Read, kind) != nil:
		return list.Scope{IDs: map[string]bool{}}
	case kind == model.Platforms:
		return list.Scope{Where: query.Query{query.Where(kind, "id", c.Platform.ID)}}
	case kind == model.Tenants:
		return list.Scope{Where: query.Query{query.Where(kind, "name", c.Tenant)}}
	case kind == model.Visibilities:
		ownOrPublic := query.Where(kind, "platform_id", c.Platform.ID)
		ownOrPublic.Operator = query.En
		return list.Scope{Where: query.Query{ownOrPublic}}
	case c.Platform != nil:
		return list.Scope{Owner: c.Owner()}
	}
	return list.Scope{Owner: model.Owner{Tenant: c.Tenant}}
}
