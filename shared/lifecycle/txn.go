package lifecycle

import (
	"context"
	"log/slog"

	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
)

// txn is one attempt at a transaction, with what keeps an entity and its operation in step.
type txn struct {
	*store.Tx
	*Engine
	// room is the same transaction, for what has moved to package operation.
	room operation.Tx
	ctx  context.Context
}

// transact is Store.Transact for a caller, who is told of a taken name.
func (e *Engine) transact(ctx context.Context, build func(txn) error) error {
	return e.operations().Transact(ctx, func(tx operation.Tx) error { return build(txn{tx.Tx, e, tx, ctx}) })
}

// once is Store.Once.
func (e *Engine) once(ctx context.Context, build func(txn) error) error {
	return e.operations().Once(ctx, func(tx operation.Tx) error { return build(txn{tx.Tx, e, tx, ctx}) })
}

// change is transact on an entity that the caller was allowed to change. A
// retry gives up if it has since gone, been made anew or changed hands.
func (e *Engine) change(ctx context.Context, entity model.Entity, build func(txn) error) error {
	created, owner := entity.Base().CreatedAt, ownerOf(entity)
	return e.transact(ctx, func(tx txn) error {
		if err := tx.Refresh(ctx, entity); err != nil {
			return err
		}
		if !entity.Base().Exists() || !entity.Base().CreatedAt.Equal(created) || ownerOf(entity) != owner {
			return model.Missing(entity.Kind(), entity.Base().ID)
		}
		return build(tx)
	})
}

// edit is change for an update that needs no broker, and so is done at once.
func (e *Engine) edit(ctx context.Context, entity model.Entity, labels []model.LabelChange, apply func(txn) error) error {
	return e.change(ctx, entity, func(tx txn) (err error) {
		if err := idle(entity); err != nil {
			return err
		}
		if entity.Base().Labels, err = model.Relabelled(entity, labels); err != nil {
			return err
		}
		if err := apply(tx); err != nil {
			return err
		}
		dropPending(entity)
		tx.instant(entity, model.Update)
		return nil
	})
}

// Relabel changes an entity's labels, and calls no broker.
func (e *Engine) Relabel(ctx context.Context, entity model.Entity, labels []model.LabelChange) error {
	return e.edit(ctx, entity, labels, func(txn) error { return nil })
}

func ownerOf(e model.Entity) model.Owner {
	if owned, ok := e.(model.Owned); ok {
		return *owned.Ownership()
	}
	return model.Owner{PlatformID: model.SelfPlatform}
}

// begin returns a new operation on the entity, due now.
func (tx txn) begin(e model.Entity, t model.OperationType, phase model.Phase) *model.Operation {
	origin := telemetry.OriginOf(tx.ctx)
	op := &model.Operation{
		Meta: tx.Store.NewMeta(""), Type: t, State: model.InProgress, Phase: phase,
		ResourceKind: e.Kind(), ResourceID: e.Base().ID, CorrelationID: origin.CorrelationID,
	}
	op.Ready, op.Description, op.Work = true, describe(op), model.Work{User: origin.User, NextAt: op.CreatedAt}
	model.SetOwner(op, ownerOf(e))
	return op
}

func describe(op *model.Operation) string { return string(op.Type) + " " + op.ResourceKind.Noun() }

// instant records a change that is done in this transaction.
func (tx txn) instant(e model.Entity, t model.OperationType) *model.Operation {
	op := tx.begin(e, t, model.Done)
	tx.conclude(op, nil)
	if t == model.Delete {
		tx.remove(e, op)
		return op
	}
	if t == model.Update {
		e.Base().UpdatedAt = op.CreatedAt
	}
	tx.save(e, op)
	return op
}

// conclude gives an operation its outcome, unless it has one, and ends it.
func (tx txn) conclude(op *model.Operation, fault *model.Error) {
	if op.Phase = model.Done; op.State != model.InProgress {
		return
	}
	metric, level := telemetry.OperationsSucceeded, slog.LevelDebug
	if op.State = model.Succeeded; fault != nil {
		op.State, op.Error, op.Description = model.Failed, fault, fault.Description
		metric, level = telemetry.OperationsFailed, slog.LevelWarn
	}
	about := []slog.Attr{slog.String("operation", op.ID), slog.String("type", string(op.Type)), slog.String("resource_type", string(op.ResourceKind))}
	tx.OnCommit(func() {
		// The description stays out: a broker's words may quote the parameters.
		tx.Log.LogAttrs(tx.ctx, level, "operation "+string(op.State), about...)
		tx.Metrics.Put(tx.ctx, metric, 1, about...)
	})
}

// save writes an entity with its latest operation.
func (tx txn) save(e model.Entity, op *model.Operation) {
	tx.saveOperation(op)
	e.Base().LastOperation = op.Summary()
	tx.Save(e)
}

// remove deletes an entity, and writes its last operation.
func (tx txn) remove(e model.Entity, op *model.Operation) {
	tx.saveOperation(op)
	e.Base().LastOperation = op.Summary()
	if e.Base().Exists() {
		tx.Delete(e)
	}
}

func (tx txn) saveOperation(op *model.Operation) { tx.room.SaveOperation(op) }

// running reads the operation that locks an entity.
func (tx txn) running(e model.Entity) (*model.Operation, error) {
	op := &model.Operation{Meta: model.Meta{ID: e.Base().LastOperation.ID}}
	return op, tx.Store.Fetch(tx.ctx, op)
}

// abandon drops what a failed operation had in store for the entity, and marks
// what was never confirmed as an orphan.
func (tx txn) abandon(e model.Entity, op *model.Operation) {
	dropPending(e)
	if broker, ok := e.(*model.Broker); ok && op.Work.Catalog != broker.Catalog {
		tx.DeleteCatalog(broker.ID, op.Work.Catalog)
	}
	if r, ok := e.(model.Resource); ok {
		tx.release(r, op)
	}
}

func (tx txn) release(r model.Resource, op *model.Operation) {
	if r.Common().Relayed, r.Common().Orphan = nil, !r.Base().Ready; op.Type == model.Create {
		tx.cutShort(r, op)
	}
}

func dropPending(e model.Entity) {
	switch e := e.(type) {
	case *model.Broker:
		e.Pending = nil
	case *model.Instance:
		e.Pending = nil
	}
}

// supersede ends the operation that locks an entity in favour of the one that the caller begins.
func (tx txn) supersede(e model.Entity, old *model.Operation) {
	tx.conclude(old, model.Errorf(model.Cancelled, "A later request on the %s took this operation's place.", e.Kind().Noun()))
	tx.abandon(e, old)
	tx.saveOperation(old)
}
