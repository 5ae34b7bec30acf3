package operation

import (
	"context"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// Keep seals what a create or an update asks for, and leaves it with the entity. The caller saves that.
// The parameters are left out, because the entity has them sealed already.
func (tx Tx) Keep(e model.Entity, op *model.Operation, request api.Request) error {
	inherits := request.PredecessorID != "" && request.Parameters == nil
	request.Parameters = nil
	body, err := secret.SealJSON(tx.ctx, tx.runner.Vault, vault.At(op, secret.Request), request)
	e.Base().Request = &model.Request{Body: body, Inherits: inherits}
	return err
}

// requestOn returns what Keep has left with an entity, now with its parameters, or nil.
func requestOn(e model.Entity) *model.Request {
	if e.Base().Request == nil {
		return nil
	}
	request := *e.Base().Request
	switch e := e.(type) {
	case *model.Instance:
		request.Parameters = e.Parameters
		if e.Pending != nil {
			request.Parameters = e.Pending.Parameters
		}
	case *model.Binding:
		if !request.Inherits {
			request.Parameters = e.Parameters
		}
	}
	return &request
}

func takeRequest(e model.Entity) *model.Request {
	request := requestOn(e)
	e.Base().Request = nil
	return request
}

// RequestOf opens what an operation has asked for. If that is not kept, it returns NotFound with the reason. It
// reads the operation again if that has just ended.
func (r *Runner) RequestOf(ctx context.Context, op *model.Operation) (request api.Request, err error) {
	var kept *model.Request
	err = r.Change(ctx, op, func(Tx) error {
		kept = op.Request
		if op.State != model.InProgress {
			return nil
		}
		entity := op.ResourceKind.New(op.ResourceID)
		if err := r.Store.Load(ctx, entity); err != nil {
			return err
		}
		kept = requestOn(entity)
		return RequireAgreement(entity, op)
	})
	switch {
	case err != nil:
		return request, err
	case op.Proxied:
		return request, notKept("A platform sent it, and alone can send it again.")
	case op.State == model.Succeeded:
		return request, notKept("The operation has succeeded.")
	case op.Resolution != "":
		return request, notKept("The failure is resolved: " + string(op.Resolution) + ".")
	case op.Type == model.Delete:
		return api.Request{Cascade: op.Work.Cascade, Force: op.Work.Force}, nil
	case op.Work.Automatic:
		return request, nil
	case op.Phase == model.MoveBindings:
		return api.Request{PlatformID: op.PlatformID}, nil
	case kept == nil:
		return request, notKept("The operation is from an older release, or from an import.")
	}
	request, err = secret.OpenJSON[api.Request](ctx, r.Vault, vault.At(op, secret.Request), kept.Body)
	if err != nil {
		return request, err
	}
	place := vault.Place{Kind: op.ResourceKind, ID: op.ResourceID, Field: secret.Parameters}
	request.Parameters, err = r.Vault.Open(ctx, place, kept.Parameters)
	return request, err
}

func notKept(reason string) error {
	return model.Errorf(model.NotFound, "The operation's request was not kept. %s", reason)
}

// Retries makes a new operation the retry of a failure, unless that is nil. The transaction commits only if the
// failure has no other retry, and is not resolved. The caller saves the operation.
func (tx Tx) Retries(failure, op *model.Operation) error {
	if failure == nil {
		return nil
	}
	found, err := tx.latestOf([]string{failure.ID})
	switch {
	case err != nil:
		return err
	case len(found) == 0:
		return model.Missing(model.Operations, failure.ID)
	case found[0].RetriedBy != "" || found[0].Resolution != "":
		return model.Errorf(model.Conflict, "The failure has just been retried or resolved.")
	}
	found[0].SetRetriedBy(op.ID)
	tx.Save(found[0])
	op.RetryOf = failure.ID
	op.Work.WishedAt = failure.WishedAt()
	tx.NoteSteering(model.Retry, failure)
	return nil
}
