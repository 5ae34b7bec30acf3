package catalog

import (
	"context"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// Apply is the second step of a broker's create or update. It brings offerings, plans and
// visibilities in line with the fetched catalog. Only then does the broker get that
// catalog and its pending settings.
func (r Registry) Apply(ctx context.Context, step *operation.Step) error {
	broker := step.Entity.(*model.Broker)
	catalog, err := r.load(ctx, broker, step.Op.Work.Catalog)
	if err != nil {
		return err
	}
	c, err := r.compare(ctx, broker, catalog)
	if err != nil {
		return err
	}
	for _, plan := range c.plans {
		if !plan.Exists() && broker.Pending.PublicPlans {
			plan.AddedBy = step.Op.ID
		}
	}
	if err := saveAndRetire(ctx, step, c); err != nil {
		return err
	}
	// A broker may lack a plan for a moment. So unless an admin asked, what it lacks stays, retired.
	if step.Op.Work.Automatic {
		err = step.InBatches(ctx, retiring(step, c.droppedOfferings...))
	} else {
		err = r.removeDropped(ctx, step, broker, c)
	}
	if err != nil {
		return err
	}
	if err := r.publishPlans(ctx, step, broker, c.plans); err != nil {
		return err
	}
	err = step.Record(ctx, func(tx operation.Tx) error {
		if broker.Catalog != step.Op.Work.Catalog {
			tx.DeleteCatalog(broker.ID, broker.Catalog)
		}
		broker.BrokerSettings = broker.Pending.BrokerSettings
		broker.Labels = broker.Pending.Labels
		broker.Pending = nil
		broker.Catalog = step.Op.Work.Catalog
		broker.Ready = true
		broker.UpdatedAt = tx.Now()
		tx.End(broker, step.Op, nil)
		tx.SaveWith(broker, step.Op)
		return nil
	})
	if err == nil && step.Op.Work.WakesOthers {
		r.Operations.WakeAllAt(ctx, broker)
	}
	return err
}

// saveAndRetire saves what has changed, and retires the dropped plans. It also fences them,
// so that a provision that read one earlier cannot add an instance to it afterwards.
func saveAndRetire(ctx context.Context, step *operation.Step, c comparison) error {
	var writes []operation.Write
	for _, e := range c.changed {
		writes = append(writes, step.Saving(e))
	}
	for _, plan := range c.droppedPlans {
		if !plan.Ready {
			continue
		}
		save := step.Saving(plan)
		writes = append(writes, func(tx operation.Tx) {
			plan.Ready = false
			tx.Fence(plan)
			save(tx)
		})
	}
	return step.InBatches(ctx, writes)
}

// retiring returns the writes that retire those of the offerings that are not retired yet.
func retiring(step *operation.Step, offerings ...*model.Offering) []operation.Write {
	var writes []operation.Write
	for _, offering := range offerings {
		if offering.Ready {
			offering.Ready = false
			writes = append(writes, step.Saving(offering))
		}
	}
	return writes
}
