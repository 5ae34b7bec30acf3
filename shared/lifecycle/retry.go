package lifecycle

import (
	"context"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// RetryMode says what a retry may do.
type RetryMode int

// These are the modes.
const (
	// WakeOrResend wakes an operation that is active, and sends any other failure's request again.
	WakeOrResend RetryMode = iota
	OnlyWake
	// Resend does not wait for the clean-up of a failed create. That of a delete is sending its request already.
	Resend
)

// Retry sends a failure's request again, as the caller, and returns the operation that does so. If someone has
// retried it already, it returns that one. If it has only woken the operation, the result is nil.
func (e *Engine) Retry(
	ctx context.Context, caller access.Caller, op *model.Operation, mode RetryMode,
) (*model.Operation, error) {
	if err := caller.MayRetry(op); err != nil {
		return nil, err
	}
	if mode == Resend && op.State != model.Failed {
		return nil, model.Errorf(model.Conflict,
			"Only a failure can be sent again; the operation's state is %q.", op.State)
	}
	overtakesCleanUp := mode == Resend && op.Type == model.Create
	if op.Active() && !overtakesCleanUp {
		if err := e.Operations.Wake(ctx, op); op.Active() {
			return nil, err
		}
	}
	if op.State != model.Failed || mode == OnlyWake {
		return nil, operation.RequireActive(op)
	}
	if op.RetriedBy != "" {
		return e.earlierRetry(ctx, op)
	}
	attempt, refusal := e.sendAgain(ctx, caller, op)
	if refusal == nil {
		e.Operations.WakeCleanUp(ctx, op)
		return attempt, nil
	}
	// The cause may be a rival's retry, of which only a part is visible yet. The check waits for the rest.
	err := e.Operations.Change(ctx, op, func(tx operation.Tx) error {
		tx.Unchanged(op)
		return nil
	})
	if err == nil && op.RetriedBy != "" {
		return e.earlierRetry(ctx, op)
	}
	return nil, refusal
}

func (e *Engine) earlierRetry(ctx context.Context, failure *model.Operation) (*model.Operation, error) {
	attempt := &model.Operation{Meta: model.Meta{ID: failure.RetriedBy}}
	err := e.Store.Transact(ctx, func(*store.Tx) error {
		if err := e.Store.Load(ctx, attempt); err != nil || attempt.Exists() || !failure.Unresolved {
			return err
		}
		// An attempt that has not ended cannot have expired, so it is not visible yet.
		return store.ErrTorn
	})
	if err == nil && (!attempt.Exists() || attempt.State == model.Failed) {
		return nil, model.Errorf(model.Conflict,
			"The request has been sent again, as the operation %s. If that has failed, retry that one.", attempt.ID)
	}
	return attempt, err
}

func (e *Engine) sendAgain(
	ctx context.Context, caller access.Caller, failure *model.Operation,
) (*model.Operation, error) {
	request, err := e.Operations.RequestOf(ctx, failure)
	if model.HasCode(err, model.NotFound) {
		return nil, model.Errorf(model.Conflict, "The operation has ended, and cannot be retried. %s", err)
	}
	if err != nil {
		return nil, err
	}
	if err := provision.MayRepeat(caller, request); err != nil {
		return nil, err
	}
	if failure.Type == model.Create {
		return e.createAgain(ctx, caller, failure, request)
	}
	entity := failure.ResourceKind.New(failure.ResourceID)
	if err := caller.Fetch(ctx, e.Store, entity); err != nil {
		return nil, err
	}
	if entity.Base().CreatedAt.After(failure.CreatedAt) {
		// Another has taken its ID.
		return nil, model.Missing(entity.Kind(), failure.ResourceID)
	}
	if failure.Type == model.Delete {
		if err := caller.MayDelete(entity, request.Force); err != nil {
			return nil, err
		}
		return e.Remover.Retry(ctx, entity, removal.Mode{Cascade: request.Cascade, Force: request.Force}, failure)
	}
	if err := caller.MayChange(entity); err != nil {
		return nil, err
	}
	if broker, isBroker := entity.(*model.Broker); isBroker {
		return e.Catalog.UpdateBroker(ctx, broker, catalog.PatchOf(request, failure))
	}
	return e.Provisioner.Update(ctx, entity.(*model.Instance), provision.PatchOf(request, caller, failure))
}

func (e *Engine) createAgain(
	ctx context.Context, caller access.Caller, failure *model.Operation, request api.Request,
) (*model.Operation, error) {
	switch failure.ResourceKind {
	case model.Brokers:
		return e.Catalog.CreateBroker(ctx, request.ID, catalog.PatchOf(request, failure))
	case model.Instances:
		choice := provision.PlanChoice{ID: request.PlanID}
		return e.Provisioner.Provision(ctx, provision.OrderOf(request, caller, failure), choice)
	default:
		return e.Provisioner.Bind(ctx, provision.BindOrderOf(request, caller, failure))
	}
}
