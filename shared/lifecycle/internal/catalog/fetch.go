package catalog

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"

	"servicemanager/internal/retrying"
	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
)

// Fetch is the first step of a broker's create or update. It validates the whole catalog
// and stores it. Once that is done, the operation can no longer fail.
func (r Registry) Fetch(ctx context.Context, step *operation.Step) error {
	broker := step.Entity.(*model.Broker)
	connection, err := r.Brokers.Connect(ctx, broker, broker.Pending.BrokerSettings)
	if err != nil {
		return err
	}
	maySend, err := step.ClaimToSend(ctx)
	if err != nil {
		return err
	}
	if !maySend {
		return step.Fail(ctx, brokercall.LostAnswer().Fault(broker.Pending.Name))
	}
	text, catalog, err := connection.FetchCatalog(ctx, step.CallTimeout())
	ctx = retrying.Insist(ctx)
	if err != nil {
		return failOrRetry(ctx, step, err)
	}
	// The comparison refuses some catalogs, and that must happen before anything is written.
	if _, err := r.compare(ctx, broker.ID, catalog); err != nil {
		return failOrRetry(ctx, step, err)
	}

	sum := sha256.Sum256(text)
	hash := hex.EncodeToString(sum[:])
	r.Cache.put(hash, catalog, len(text))
	return step.Record(ctx, func(tx operation.Tx) error {
		step.Op.Work.Catalog = broker.Catalog
		if hash != broker.Catalog.Hash {
			sealed, err := r.seal(ctx, broker, text)
			if err != nil {
				return err
			}
			step.Op.Work.Catalog = tx.PutCatalog(broker.ID, hash, sealed)
		}
		broker.Pending.APIVersion = connection.Version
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
