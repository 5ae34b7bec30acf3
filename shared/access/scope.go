package access

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
)

// Scope returns the entities of a kind that the caller may know.
func (c Caller) Scope(ctx context.Context, s *store.Store, kind model.Kind) (store.Scope, error) {
	return c.scope(ctx, s, kind, "")
}

// Knows checks an entity that Load was asked for. It returns the same NotFound
// whether the entity does not exist or is outside the caller's scope.
func (c Caller) Knows(ctx context.Context, s *store.Store, e model.Entity) error {
	if err := store.MustExist(e); err != nil {
		return err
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
	if err != nil {
		return err
	}
	if !scope.Holds(e) {
		return model.Missing(e.Kind(), e.Base().ID)
	}
	return nil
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
	case kind == model.Brokers || kind == model.Offerings || kind == model.Plans:
		return c.catalogScope(ctx, s, kind, brokerID)
	case kind == model.Platforms:
		return store.Scope{Where: query.Query{query.Where(kind, "id", c.Platform.ID)}}, nil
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
func (c Caller) isOffered(plan *model.Plan) bool { return plan.Ready && c.Supports(&plan.PlanSpec) }

// catalogScope returns the plans that are visible to the caller and on offer to
// its platform. For offerings and brokers, it returns those that have such a plan.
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
	ids := make([]string, 0, len(visible))
	for id := range visible {
		ids = append(ids, id)
	}
	plans, err := s.LoadAll(ctx, model.Plans, ids)
	parents := map[string]bool{}
	for _, e := range plans {
		plan := e.(*model.Plan)
		if !c.isOffered(plan) {
			continue
		}
		if kind == model.Brokers {
			parents[plan.BrokerID] = true
		} else {
			parents[plan.OfferingID] = true
		}
	}
	return store.Scope{IDs: parents}, err
}
