package lifecycle

import (
	"context"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// Cancel ends an operation as failed and unlocks its entity. A create of our own is cleaned up first, if the
// broker may have heard of it.
func (e *Engine) Cancel(ctx context.Context, caller access.Caller, op *model.Operation) error {
	if err := caller.MayCancel(ctx, e.Store, op); err != nil {
		return err
	}
	fault := model.Errorf(model.Cancelled, "An admin cancelled the operation.")
	if !caller.Admin {
		fault = model.Errorf(model.Cancelled, "The tenant cancelled the operation.")
	}
	err := e.Operations.Change(ctx, op, func(tx operation.Tx) error {
		if err := operation.RequireActive(op); err != nil {
			return err
		}
		entity := op.ResourceKind.New(op.ResourceID)
		if err := e.Store.Load(ctx, entity); err != nil {
			return err
		}
		if err := operation.RequireAgreement(entity, op); err != nil {
			return err
		}
		if err := e.checkCancel(ctx, entity, op); err != nil {
			return err
		}
		tx.NoteSteering(model.Cancel, op)
		e.cancel(tx, entity, op, fault)
		return nil
	})
	if err == nil && op.Active() {
		e.Operations.Start(ctx, op)
	}
	return err
}

// checkCancel refuses to cancel what would leave a change half done, or an orphan at the broker.
func (e *Engine) checkCancel(ctx context.Context, entity model.Entity, op *model.Operation) error {
	hasChildren, err := lookup.HasChildren(ctx, e.Store, entity)
	if err != nil {
		return err
	}
	r, isResource := entity.(model.Resource)
	// Once its instances have gone, a broker or a platform is losing its plans and visibilities.
	emptied := !isResource && !hasChildren
	removesRecords := op.Phase == model.DeleteChildren && (op.Proxied || emptied)
	switch {
	case op.Phase == model.ApplyCatalog || op.Phase == model.MoveBindings || removesRecords:
		return model.Errorf(model.Conflict,
			"The operation is half applied and needs no broker, so it cannot be cancelled. Retry it instead.")
	case entity.Kind() == model.Brokers && op.Work.Force:
		// It may have taken the place of a refresh whose catalog is half applied.
		return model.Errorf(model.Conflict, "A broker's forced delete cannot be cancelled. "+
			"To stop waiting for the broker, delete it with force=true alone.")
	case isResource && op.State == model.Failed && r.Common().Orphan:
		return model.Errorf(model.Conflict, "Orphan mitigation ends when the broker confirms. "+
			"To give up on it, an admin can delete the %s with force=true.", r.Kind().Noun())
	}
	return nil
}

func (e *Engine) cancel(tx operation.Tx, entity model.Entity, op *model.Operation, fault *model.Error) {
	r, isResource := entity.(model.Resource)
	switch {
	case isResource && op.Proxied:
		e.tracker.Continue(tx, r, op).BecomeUnknown(fault)
	case op.Type == model.Create && op.IsUnsent():
		tx.Fail(entity, op, fault)
	case isResource && !r.Base().Ready && r.Common().PlatformID == model.SelfPlatform:
		// The broker may have created the resource, or may be creating it now.
		if op.Phase == model.CallBroker {
			e.Operations.NoteInterruptedCall(op)
		}
		e.Sender.StartCleanUp(tx, r, op, fault)
		op.Work.Generation++
		tx.SaveWith(r, op)
	default:
		tx.Fail(entity, op, fault)
	}
}
