package catalog

import (
	"context"
	"errors"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/table/retrying"
)

// Fetch is the first step of a broker's create or update. It validates the whole catalog
// and stores it. Once that is done, the operation can no longer fail.
func (r Registry) Fetch(ctx context.Context, step *operation.Step) error {
	broker := step.Entity.(*model.Broker)
	if step.Op.Work.Catalog != (model.CatalogRef{}) {
		return operation.Repeatable(r.acceptFetched)(ctx, step)
	}
	connection, err := r.Brokers.Connect(ctx, broker, broker.Pending.BrokerSettings)
	if err != nil {
		return err
	}
	var traffic *store.Traffic
	if connection.IsPaced {
		if traffic, err = r.Store.TrafficAt(ctx, broker.ID); err != nil {
			return err
		}
	}
	step.WillCall(broker, traffic)
	maySend, err := step.ClaimToSend(ctx)
	if err != nil {
		return err
	}
	if !maySend {
		return step.Fail(ctx, brokercall.LostAnswer().Fault(broker.Pending.Name))
	}
	answer := connection.SendInStep(ctx, step, brokercall.CatalogRequest())
	ctx = retrying.Insist(ctx)
	if step.Outwaits(answer, operation.MaxWait) {
		return step.Record(ctx, func(tx operation.Tx) error {
			step.Op.Work.BrokerSaid = answer.Parse().Fault(broker.Pending.Name).Description
			step.PutOff(tx, answer)
			return nil
		})
	}
	text, catalog, err := connection.CatalogIn(answer)
	if err != nil {
		return failOrRetry(ctx, step, err)
	}
	// The comparison refuses some catalogs, and that must happen before anything is written.
	if _, err := r.check(ctx, broker, catalog); err != nil {
		return failOrRetry(ctx, step, err)
	}
	hash := r.Cache.keep(text, catalog)
	return step.Record(ctx, func(tx operation.Tx) error {
		step.Op.Work.Catalog, err = r.put(ctx, tx, broker, hash, text)
		step.Op.Work.BrokerSaid = ""
		broker.CatalogCheck = model.CatalogCheck{At: tx.Now()}
		broker.Pending.APIVersion = connection.Version
		operation.Enter(step.Op, model.ApplyCatalog, 0)
		tx.SaveWith(broker, step.Op)
		return err
	})
}

// acceptFetched is Fetch for a refresh that began with its catalog, because a platform's request had just fetched it.
func (r Registry) acceptFetched(ctx context.Context, step *operation.Step) error {
	broker := step.Entity.(*model.Broker)
	catalog, err := r.load(ctx, broker, step.Op.Work.Catalog)
	if err != nil {
		return err
	}
	if _, err := r.check(ctx, broker, catalog); err != nil {
		return failOrRetry(ctx, step, err)
	}
	return step.Record(ctx, func(tx operation.Tx) error {
		operation.Enter(step.Op, model.ApplyCatalog, 0)
		tx.SaveWith(broker, step.Op)
		return nil
	})
}

// failOrRetry fails the operation if the error lies with the broker or its catalog. Any
// other error is our own, and is returned so that the step is taken again.
func failOrRetry(ctx context.Context, step *operation.Step, err error) error {
	if fault, ok := errors.AsType[*model.Error](err); ok && fault.Code != model.Unavailable {
		return step.Fail(ctx, fault)
	}
	return err
}
