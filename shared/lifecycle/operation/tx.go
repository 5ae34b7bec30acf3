package operation

import (
	"context"
	"log/slog"
	"time"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
)

// Tx is one attempt at a transaction. It adds to the store's the methods that keep an
// entity and its operation in step.
type Tx struct {
	*store.Tx
	runner *Runner
	ctx    context.Context
	notes  *notes
}

// Now returns the time to store in an entity.
func (tx Tx) Now() time.Time { return tx.runner.Store.Now() }

// Begin returns a new operation on the entity, which is due now. The caller saves both.
func (tx Tx) Begin(e model.Entity, t model.OperationType, phase model.Phase) *model.Operation {
	origin := telemetry.OriginOf(tx.ctx)
	op := &model.Operation{
		Meta:          tx.runner.Store.NewMeta(""),
		Type:          t,
		State:         model.InProgress,
		Phase:         phase,
		ResourceKind:  e.Kind(),
		ResourceID:    e.Base().ID,
		CorrelationID: origin.CorrelationID,
	}
	op.Ready = true
	op.Description = op.Describe()
	op.Work = model.Work{Requester: origin.Requester, NextAt: op.CreatedAt, Awaited: isAwaited(tx.ctx)}
	model.SetOwner(op, ownerOf(e))
	before := e
	if t == model.Update {
		before = tx.AsStored(e)
		op.Change = audit.Asked(before, e, tx.Find)
	}
	op.Names = audit.NamesOf(before, tx.Find)
	return op
}

// Running reads the entity's latest operation in full. The entity's own copy lacks the Work.
// If the two disagree, the transaction starts over.
func (tx Tx) Running(e model.Entity) (*model.Operation, error) {
	op := &model.Operation{Meta: model.Meta{ID: e.Base().LastOperation.ID}}
	if err := tx.runner.Store.Load(tx.ctx, op); err != nil {
		return nil, err
	}
	return op, RequireAgreement(e, op)
}

// RequireAgreement returns store.ErrTorn unless the entity's copy of its latest operation shows this one as it is.
func RequireAgreement(e model.Entity, op *model.Operation) error {
	latest := e.Base().LastOperation
	if latest == nil || latest.ID != op.ID {
		return store.ErrTorn
	}
	if latest.Phase != op.Phase || latest.State != op.State {
		return store.ErrTorn
	}
	return nil
}

// End ends an entity's operation: as failed if there is a fault, and else as succeeded. One that
// failed earlier, and has only been cleaning up, keeps its outcome. The caller saves both.
func (tx Tx) End(e model.Entity, op *model.Operation, fault *model.Error) {
	op.Phase = model.Done
	if op.State != model.InProgress {
		return
	}
	request := takeRequest(e)
	tx.notes.ended = append(tx.notes.ended, ending{op: op, subject: model.SubjectOf(e, op)})
	if fault == nil {
		op.State = model.Succeeded
		op.Description = op.Describe()
		tx.report(op, slog.LevelDebug, telemetry.OperationsSucceeded)
		return
	}
	op.State = model.Failed
	op.Error = fault
	op.Description = fault.Description
	op.Request = request
	op.OpenFailure(e)
	tx.report(op, slog.LevelWarn, telemetry.OperationsFailed)
}

// report logs and counts an outcome once it is committed. It leaves out the description,
// because a broker's words may quote the parameters.
func (tx Tx) report(op *model.Operation, level slog.Level, metric telemetry.Metric) {
	about := []slog.Attr{
		slog.String("operation", op.ID),
		slog.String("type", string(op.Type)),
		slog.String("resource_type", string(op.ResourceKind)),
	}
	tx.OnCommit(func() {
		tx.runner.Log.LogAttrs(tx.ctx, level, "operation "+string(op.State), about...)
		tx.runner.Metrics.Put(tx.ctx, metric, 1, about...)
	})
}

// SaveOperation writes an operation alone. That is enough while its state and phase stay the same.
// Something has moved the operation on, so it is no longer stuck, and no longer waits for its turn.
func (tx Tx) SaveOperation(op *model.Operation) {
	tx.giveUpPlace(op)
	op.Work.Turn = model.Turn{}
	tx.saveProgress(op)
}

func (tx Tx) saveProgress(op *model.Operation) {
	clearStuck(op)
	op.Work.WokenDuring = ""
	op.UpdatedAt = tx.Now()
	tx.Save(op)
	tx.notes.saved[op.ID] = op
	tx.OnCommit(func() { tx.runner.signals.send(op.ID) })
}

// SaveWith writes an entity and its latest operation. The entity is locked while that is active.
func (tx Tx) SaveWith(e model.Entity, op *model.Operation) {
	tx.SaveOperation(op)
	e.Base().LastOperation = op.Summary()
	tx.Save(e)
}

// DeleteWith deletes an entity and writes its last operation.
func (tx Tx) DeleteWith(e model.Entity, op *model.Operation) {
	tx.SaveOperation(op)
	e.Base().LastOperation = op.Summary()
	if e.Base().Exists() {
		tx.Delete(e)
		tx.noteGone(e, op)
	}
}

// SaveFinished writes a change that is complete within this transaction, and returns its operation.
func (tx Tx) SaveFinished(e model.Entity, t model.OperationType) *model.Operation {
	op := tx.Begin(e, t, model.Done)
	tx.notes.atOnce[op.ID] = true
	tx.End(e, op, nil)
	if t == model.Delete {
		tx.DeleteWith(e, op)
		return op
	}
	if t == model.Update {
		e.Base().UpdatedAt = op.CreatedAt
	}
	tx.SaveWith(e, op)
	return op
}

// Fail ends an operation that leaves nothing to clean up at the broker. If it was a
// create, the entity is deleted.
func (tx Tx) Fail(e model.Entity, op *model.Operation, fault *model.Error) {
	tx.End(e, op, fault)
	tx.Abandon(e, op)
	if op.Type == model.Create {
		tx.DeleteWith(e, op)
	} else {
		tx.SaveWith(e, op)
	}
}

// Supersede cancels the operation that locks an entity, so that the caller can begin another.
func (tx Tx) Supersede(e model.Entity, old *model.Operation) {
	fault := model.Errorf(model.Cancelled, "A later request on the %s took this operation's place.", e.Kind().Noun())
	wasInProgress := old.State == model.InProgress
	tx.End(e, old, fault)
	if wasInProgress {
		old.Resolve(model.Replaced)
	}
	tx.Abandon(e, old)
	tx.SaveOperation(old)
}

// Abandon drops the change that a failed operation was going to make. An instance or
// a binding that never became ready may exist at the broker, so it becomes an orphan.
func (tx Tx) Abandon(e model.Entity, op *model.Operation) {
	DropPending(e)
	switch e := e.(type) {
	case *model.Broker:
		if op.Work.Catalog != e.Catalog {
			tx.DeleteCatalog(e.ID, op.Work.Catalog)
		}
	case model.Resource:
		e.Common().Orphan = !e.Base().Ready
	}
}

// DropPending forgets the update that a broker or an instance was waiting to apply.
func DropPending(e model.Entity) {
	switch e := e.(type) {
	case *model.Broker:
		e.Pending = nil
	case *model.Instance:
		e.Pending = nil
	}
}
