package store

import (
	"context"

	"servicemanager/shared/model"
)

// planCache fills in the plans of instances and bindings for one listing.
// A plan's names are not stored with its instances, because a catalog refresh changes them.
type planCache struct {
	store *Store
	// wanted is false if the query tests no field of a plan, so that none needs to be read.
	wanted bool
	plans  map[string]*model.Plan
}

func (c *planCache) fill(ctx context.Context, entities []model.Entity) error {
	if !c.wanted {
		return nil
	}
	instances := make([]*model.Instance, len(entities))
	var unread []model.Entity
	for i, e := range entities {
		// A binding's plan is that of its instance.
		if binding, ok := e.(*model.Binding); ok {
			e = model.Instances.New(binding.InstanceID)
			unread = append(unread, e)
		}
		instances[i] = e.(*model.Instance)
	}
	if err := c.store.Load(ctx, unread...); err != nil {
		return err
	}
	if c.plans == nil {
		c.plans = map[string]*model.Plan{}
	}
	var unreadPlans []model.Entity
	for i, instance := range instances {
		if c.plans[instance.PlanID] == nil {
			c.plans[instance.PlanID] = &model.Plan{Meta: model.Meta{ID: instance.PlanID}}
			unreadPlans = append(unreadPlans, c.plans[instance.PlanID])
		}
		entities[i].(model.Resource).Common().Plan = c.plans[instance.PlanID]
	}
	return c.store.Load(ctx, unreadPlans...)
}
