package list

import (
	"context"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// A plan's names are not stored with its instances, because a catalog refresh changes them.
// This file serves the queries that name them all the same.

// plansWith returns the IDs of the plans that have one of the values in one of query.PlanFields.
// It reports false if they are too many to be worth an index each.
func plansWith(
	ctx context.Context, s *store.Store, field string, values []string,
) (_ []string, isWhole bool, err error) {
	const maxQueries, maxPlans = 20, 200
	below := func(kind model.Kind, field string, values []string) (ids []string, isWhole bool, err error) {
		if len(values) > maxQueries {
			return nil, false, nil
		}
		for _, value := range values {
			found, err := s.ChildIDs(ctx, layout.Children{Kind: kind, Field: field, Value: value}, maxPlans+1)
			ids = append(ids, found...)
			if err != nil || len(ids) > maxPlans {
				return nil, false, err
			}
		}
		return ids, true, nil
	}
	switch field {
	case "plan_name":
		return below(model.Plans, "name", values)
	case "service_offering_id":
		return below(model.Plans, field, values)
	}
	// A retired plan keeps the name that its offering had then, so no index finds all plans by service_name.
	return nil, false, nil
}

// planCache fills in the plans of instances and bindings for one listing.
type planCache struct {
	store *store.Store
	// plans holds, of each plan, only the fields that a query can name.
	plans map[string]*model.Plan
}

func (c planCache) fill(ctx context.Context, entities []model.Entity) error {
	planIDs, err := c.planIDsByInstance(ctx, entities)
	if err != nil {
		return err
	}
	var unread []string
	for _, e := range entities {
		instanceID := e.Base().ID
		if binding, ok := e.(*model.Binding); ok {
			instanceID = binding.InstanceID
		}
		planID := planIDs[instanceID]
		if c.plans[planID] == nil {
			c.plans[planID] = &model.Plan{}
			unread = append(unread, planID)
		}
		e.(model.Resource).Common().Plan = c.plans[planID]
	}
	return c.store.Each(ctx, model.Plans, unread, func(e model.Entity) {
		plan := *e.(*model.Plan)
		plan.Meta = model.Meta{ID: plan.ID}
		plan.Metadata = nil
		plan.Schemas = nil
		*c.plans[plan.ID] = plan
	})
}

// planIDsByInstance takes instances or bindings. A binding's plan is that of its instance.
func (c planCache) planIDsByInstance(ctx context.Context, entities []model.Entity) (map[string]string, error) {
	planIDs := map[string]string{}
	note := func(e model.Entity) { planIDs[e.Base().ID] = e.(*model.Instance).PlanID }
	unread := map[string]bool{}
	for _, e := range entities {
		if binding, ok := e.(*model.Binding); ok {
			unread[binding.InstanceID] = true
		} else {
			note(e)
		}
	}
	err := c.store.Each(ctx, model.Instances, slices.Sorted(maps.Keys(unread)), note)
	return planIDs, err
}
