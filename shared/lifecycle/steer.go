package lifecycle

import (
	"context"
	"time"

	"servicemanager/shared/model"
)

func hasEnded(op *model.Operation) error {
	return model.Errorf(model.Conflict, "The operation has ended; its state is %q.", op.State)
}

// RetryNow runs an operation's next step now, unless one is running.
func (e *Engine) RetryNow(ctx context.Context, op *model.Operation) error {
	restarted := false
	err := e.change(ctx, op, func(tx txn) error {
		if !op.Active() {
			return hasEnded(op)
		}
		if restarted = !op.Work.LeaseUntil.After(time.Now()); restarted {
			op.Work.NextAt = time.Now()
			op.Work.Generation++
			tx.saveOperation(op)
		}
		return nil
	})
	if err == nil && restarted {
		e.launch(ctx, op)
	}
	return err
}

// Cancel ends an operation as failed and unlocks its entity. A create of ours is mitigated.
func (e *Engine) Cancel(ctx context.Context, op *model.Operation) error {
	err := e.change(ctx, op, func(tx txn) error {
		if !op.Active() {
			return hasEnded(op)
		}
		entity := op.ResourceKind.New(op.ResourceID)
		if err := e.Store.Load(ctx, entity); err != nil {
			return err
		}
		if !entity.Base().Locked() { // it has just ended: have the write notice
			tx.Save(op)
			return nil
		}
		return tx.cancel(entity, op)
	})
	if err == nil && op.Active() {
		e.launch(ctx, op)
	}
	return err
}

func (tx txn) cancel(entity model.Entity, op *model.Operation) error {
	fault := model.Errorf(model.Cancelled, "An admin cancelled the operation.")
	r, isResource := entity.(model.Resource)
	parent, err := tx.hasChildren(entity)
	// Once its instances have gone, a broker or a platform is losing its plans and visibilities.
	emptied := !isResource && !parent
	switch {
	case err != nil:
		return err
	case op.Phase == model.ApplyCatalog || op.Phase == model.MoveBindings || (op.Phase == model.DeleteChildren && (op.Proxied || emptied)):
		return model.Errorf(model.Conflict, "The operation is half applied and needs no broker, so it cannot be cancelled. Retry it instead.")
	case entity.Kind() == model.Brokers && op.Work.Force: // it may have taken the place of a catalog that is half applied
		return model.Errorf(model.Conflict, "A broker's forced delete cannot be cancelled. To stop waiting for the broker, delete it with force=true alone.")
	case isResource && op.Proxied:
		tx.giveUp(r, op, fault)
	case isResource && op.State == model.Failed && r.Common().Orphan:
		return model.Errorf(model.Conflict, "Orphan mitigation ends when the broker confirms. To give up on it, delete the %s with force=true.", r.Kind().Noun())
	case isResource && !entity.Base().Ready && r.Common().PlatformID == model.SelfPlatform:
		if !op.Work.LeaseUntil.IsZero() && op.Phase == model.CallBroker {
			tx.doubt(op, op.Work.LeaseUntil)
		}
		tx.sender().StartCleanUp(tx.room, r, op, fault)
		op.Work.Generation++
		tx.save(r, op)
	default:
		tx.fail(entity, op, fault)
	}
	return nil
}
