package access

import (
	"context"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
)

// Listing returns the entities of a kind that the caller may know, in a form that the store reads by the page.
func (c Caller) Listing(ctx context.Context, s *store.Store, kind model.Kind) (l store.Listing, err error) {
	l.Kind = kind
	l.View, err = c.view(ctx, s, kind)
	if l.View == nil && err == nil {
		l.Scope, err = c.Scope(ctx, s, kind)
	}
	return l, err
}

// view returns the caller's view of the catalog. It returns nil if the kind is no part of the catalog, if
// the caller sees all of it or none, or if the table has no views yet. The scope then decides.
func (c Caller) view(ctx context.Context, s *store.Store, kind model.Kind) (*store.View, error) {
	seesAll := c.Admin || c.Reader
	if seesAll || !isInCatalog(kind) || c.May(Read, kind) != nil {
		return nil, nil
	}
	isMigrated, err := s.IsMigrated(ctx)
	if !isMigrated {
		return nil, err
	}
	return new(c.ownView()), nil
}

func (c Caller) ownView() store.View {
	name, types := c.asPlatform()
	return store.View{Of: c.Owner(), Name: name, Types: types}
}

// Revision returns a mark that changes whenever the catalog or the visibilities that a platform sees have changed.
func (c Caller) Revision(ctx context.Context, s *store.Store) (string, error) {
	return s.Revision(ctx, c.ownView())
}

func isInCatalog(kind model.Kind) bool {
	return kind == model.Brokers || kind == model.Offerings || kind == model.Plans
}

// Scope returns the entities of a kind that the caller may know. For a platform's or a tenant's
// part of the catalog it reads all their visibilities, which Listing and Knows do not.
func (c Caller) Scope(ctx context.Context, s *store.Store, kind model.Kind) (store.Scope, error) {
	return c.scope(ctx, s, kind, "")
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
	view, err := c.view(ctx, s, e.Kind())
	if err != nil {
		return false, err
	}
	if view != nil {
		return s.Sees(ctx, *view, e)
	}
	var brokerID string
	switch e := e.(type) {
	case *model.Broker:
		brokerID = e.ID
	case *model.Offering:
		brokerID = e.BrokerID
	case *model.Plan:
		brokerID = e.BrokerID
	}
	scope, err := c.scope(ctx, s, e.Kind(), brokerID)
	return err == nil && scope.Holds(e), err
}

// Fetch reads an entity, and returns NotFound unless it exists and the caller may know it.
func (c Caller) Fetch(ctx context.Context, s *store.Store, e model.Entity) error {
	if err := s.Load(ctx, e); err != nil {
		return err
	}
	return c.Knows(ctx, s, e)
}

// scope is Scope for a check that concerns only one broker. If brokerID is given,
// the result may leave out what belongs to other brokers, which saves reading their visibilities.
func (c Caller) scope(ctx context.Context, s *store.Store, kind model.Kind, brokerID string) (store.Scope, error) {
	switch {
	case c.Admin || c.Reader:
		return store.Scope{}, nil
	case c.May(Read, kind) != nil:
		return store.Scope{IDs: map[string]bool{}}, nil
	case isInCatalog(kind):
		return c.catalogScope(ctx, s, kind, brokerID)
	case kind == model.Platforms:
		return store.Scope{Where: query.Query{query.Where(kind, "id", c.Platform.ID)}}, nil
	case kind == model.Tenants:
		return store.Scope{Where: query.Query{query.Where(kind, "name", c.Tenant)}}, nil
	case kind == model.Visibilities:
		ownOrPublic := query.Where(kind, "platform_id", c.Platform.ID)
		ownOrPublic.Operator = query.En
		return store.Scope{Where: query.Query{ownOrPublic}}, nil
	case c.Platform != nil:
		return store.Scope{Owner: c.Owner()}, nil
	}
	return store.Scope{Owner: model.Owner{Tenant: c.Tenant}}, nil
}

// isOffered is for a plan that has a visibility for the caller. A retired plan may still have one.
func (c Caller) isOffered(plan *model.Plan) bool { return c.isAdmittedBy(plan.Limits()) }

// catalogScope returns the plans that are visible to the caller and on offer to
// its platform. For offerings and brokers, it returns those that have such a plan.
// A platform also sees the brokers at which it has instances.
func (c Caller) catalogScope(
	ctx context.Context, s *store.Store, kind model.Kind, brokerID string,
) (store.Scope, error) {
	visible, err := c.VisiblePlans(ctx, s, brokerID)
	if err != nil {
		return store.Scope{IDs: map[string]bool{}}, err
	}
	if kind == model.Plans {
		supported := func(e model.Entity) bool { return c.isOffered(e.(*model.Plan)) }
		return store.Scope{IDs: visible, Allows: supported}, nil
	}
	parents := map[string]bool{}
	err = s.Each(ctx, model.Plans, slices.Sorted(maps.Keys(visible)), func(e model.Entity) {
		switch plan := e.(*model.Plan); {
		case !c.isOffered(plan):
		case kind == model.Brokers:
			parents[plan.BrokerID] = true
		default:
			parents[plan.OfferingID] = true
		}
	})
	if err == nil && kind == model.Brokers && c.Platform != nil {
		err = c.addBrokersInUse(ctx, s, parents, brokerID)
	}
	return store.Scope{IDs: parents}, err
}

// addBrokersInUse asks about one broker, or about every broker that is not seen yet if brokerID is empty.
func (c Caller) addBrokersInUse(ctx context.Context, s *store.Store, seen map[string]bool, brokerID string) error {
	candidates := []string{brokerID}
	if brokerID == "" {
		candidates = nil
		err := s.WalkAll(ctx, store.Listing{Kind: model.Brokers}, func(e model.Entity) {
			candidates = append(candidates, e.Base().ID)
		})
		if err != nil {
			return err
		}
	}
	for _, id := range candidates {
		if seen[id] {
			continue
		}
		isInUse, err := s.HasInstanceAt(ctx, c.Platform.ID, id)
		if err != nil {
			return err
		}
		if isInUse {
			seen[id] = true
		}
	}
	return nil
}
