package proxy

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// makeRecords makes the records that the request names and we lack. The caller saves the one that
// the request is about. If that cannot be made, it reports false, and the call goes unrecorded.
func (c *call) makeRecords(ctx context.Context, tx operation.Tx) (made bool, err error) {
	switch {
	case c.instance.Exists():
		// Writing the instance as it is makes this request start over if the instance has been locked or deleted since.
		tx.Save(c.instance)
	case c.creates() && c.binding == nil:
		if err := c.makeInstance(tx, c.plan); err != nil {
			return false, err
		}
		if c.plan.Reference {
			return true, resource.MakeReference(ctx, c.Store, tx, c.instance, c.plan, c.order.Parameters)
		}
	default:
		adopted, err := c.adoptInstance(ctx, tx)
		if err != nil || !adopted {
			return false, err
		}
	}
	if c.binding == nil {
		return true, nil
	}
	if tracking.LockedByUs(c.instance) {
		return false, nil
	}
	c.makeBinding()
	return true, nil
}

func (c *call) makeInstance(tx operation.Tx, plan *model.Plan) error {
	*c.instance = model.Instance{Meta: c.Store.NewMeta(c.instance.ID), PlanID: plan.ID, Maintenance: plan.Maintenance}
	c.instance.Provisioned = c.provisioned(cmp.Or(c.instanceName(), c.instance.ID))
	return tx.RequireParents(c.caller.Platform, c.broker, plan)
}

// makeBinding adopts the binding unless the request creates it.
func (c *call) makeBinding() {
	*c.binding = model.Binding{Meta: c.Store.NewMeta(c.binding.ID), InstanceID: c.instance.ID}
	c.binding.Provisioned = c.provisioned(c.binding.ID)
	// The context does not show it if the platform is another Service Manager.
	c.binding.HasUnseenParameters = true
	c.binding.PredecessorID = model.Clip(c.order.PredecessorID, model.MaxName)
	if !c.creates() {
		c.binding.Ready = true
		c.adopted = append(c.adopted, c.binding)
	}
}

func (c *call) provisioned(name string) model.Provisioned {
	return model.Provisioned{Owner: c.caller.Owner(), Name: name, BrokerID: c.broker.ID, Context: c.order.Context}
}

func (c *call) instanceName() string {
	return model.Clip(osb.ReadContext(c.order.Context).InstanceName, model.MaxName)
}

// adoptInstance records an instance that the platform had before it was attached here. It reports
// false if the request does not tell which plan of the catalog the instance is on.
func (c *call) adoptInstance(ctx context.Context, tx operation.Tx) (adopted bool, err error) {
	plan := c.plan
	if previous := c.order.Previous.PlanID; previous != "" {
		plan, err = c.planNamed(ctx, previous)
		if err != nil {
			return false, err
		}
		if err := c.Store.Load(ctx, plan); err != nil {
			return false, err
		}
	}
	if !plan.Ready || plan.Reference {
		// Other requests can go unrecorded, but a new binding must not.
		if c.creates() {
			return false, model.Invalid(
				"The instance is unknown, and cannot be adopted without the plan_id of a plan in the catalog.")
		}
		return false, nil
	}
	if err := c.makeInstance(tx, plan); err != nil {
		return false, err
	}
	c.instance.Ready = true
	c.adopted = append(c.adopted, c.instance)
	if c.binding != nil {
		tx.SaveFinished(c.instance, model.Create)
	}
	return true, nil
}

// adoptFetched records what the broker has just shown to exist.
func (c *call) adoptFetched(ctx context.Context, planID string) error {
	plan, err := c.planNamed(ctx, planID)
	if err != nil {
		return err
	}
	c.plan = plan
	return c.Operations.Transact(ctx, func(tx operation.Tx) error {
		if err := c.Store.Load(ctx, append(c.records(), c.caller.Platform)...); err != nil {
			return err
		}
		if c.namesForeignRecord() || c.isOnRecord() {
			return nil
		}
		made, err := c.makeRecords(ctx, tx)
		if made {
			tx.SaveFinished(c.record(), model.Create)
		}
		return err
	})
}

// undoAdoption removes what was adopted for this request, if the status shows that the broker does not know it.
func (c *call) undoAdoption(ctx context.Context, tx operation.Tx, status int) error {
	if !slices.Contains([]int{http.StatusBadRequest, http.StatusNotFound, http.StatusGone}, status) {
		return nil
	}
	for _, r := range c.adopted {
		if r.Kind() == model.Instances {
			unused, err := c.instanceIsUnused(ctx)
			if err != nil {
				return err
			}
			if !unused {
				continue
			}
		}
		if r == c.record() {
			tx.DeleteWith(r, c.op)
		} else {
			tx.SaveFinished(r, model.Delete)
		}
	}
	return nil
}

// instanceIsUnused reports whether the instance is on record, idle, and without a binding that stays.
func (c *call) instanceIsUnused(ctx context.Context) (bool, error) {
	ids, err := c.Store.ChildIDs(ctx, lookup.BindingsOf(c.instance), 2)
	if c.binding != nil && !c.binding.Orphan {
		ids = slices.DeleteFunc(ids, func(id string) bool { return id == c.binding.ID })
	}
	return len(ids) == 0 && c.instance.Exists() && !c.instance.Locked(), err
}
