// Package provision takes the requests of our own API about instances and bindings:
// provision, update, bind, share and transfer. It checks a request, records it with its
// operation, and starts that. Package send then makes the calls to the broker.
package provision

import (
	"cmp"
	"context"
	"encoding/json"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// Provisioner checks and records requests. It asks a broker for no change.
type Provisioner struct {
	Store      *store.Store
	Vault      *vault.Vault
	Operations *operation.Runner
	PlanPaths  *PlanPaths
	// WholeParameters is that of package send, which may ask the broker.
	WholeParameters func(context.Context, model.Resource) (json.RawMessage, error)
}

// Order is what the creates of instances and bindings share.
type Order struct {
	Caller     access.Caller
	Name       string
	Labels     []model.LabelChange
	Parameters json.RawMessage
	// Context holds the caller's own keys for the context that the broker gets.
	Context json.RawMessage
	// SkipsCheck leaves it to the broker to validate the parameters.
	SkipsCheck bool
	// Retry makes the create safe to repeat, if its key is set.
	Retry Retry
	// RetryOf is the failure whose request this is, or nil.
	RetryOf *model.Operation
}

// owner is who gets a new instance. An admin's retry is still for the tenant that asked.
func (o Order) owner() model.Owner {
	if o.RetryOf != nil {
		return o.RetryOf.Owner
	}
	return o.Caller.Owner()
}

// validate also drops the white space from the parameters, and turns JSON's null into none.
func (o *Order) validate() error {
	if err := model.CheckRequired("name", o.Name); err != nil {
		return err
	}
	o.Parameters = model.Compact(o.Parameters)
	return model.CheckObject("parameters", o.Parameters, model.MaxValueBytes)
}

// checksParameters holds unless the request or the broker has turned that off.
func checksParameters(requestSkips bool, broker *model.Broker) bool {
	return !requestSkips && !broker.SkipParameterCheck
}

// made is a new resource, as yet unsaved.
type made struct {
	resource model.Resource
	request  api.Request
	// followsFailure is for model.Work.
	followsFailure bool
	// broker is the one to call, and pile is what the owner has there. Both are zero for a reference.
	broker *model.Broker
	pile   store.Pile
}

// create records the resource that build returns, and starts its operation. If the order
// repeats an earlier one, it returns that one's operation instead.
func (p Provisioner) create(
	ctx context.Context, kind model.Kind, order Order, build func(operation.Tx) (made, error),
) (*model.Operation, error) {
	var op *model.Operation
	var isRepeat bool
	var refusal error
	err := p.Operations.Transact(ctx, func(tx operation.Tx) (err error) {
		refusal = nil
		var spentRev string
		op, spentRev, err = p.earlierOutcome(ctx, kind, order)
		isRepeat = op != nil
		if err != nil || isRepeat {
			return err
		}
		m, err := build(tx)
		if model.HasCode(err, model.QuotaExceeded) {
			// The commit confirms the refusal: see admit.
			refusal = err
			requireNoFirstAttempt(tx, kind, order, spentRev)
			return nil
		}
		if err != nil {
			return err
		}
		if err := p.requireRoom(m.pile, m.broker, m.resource.Common().Owner); err != nil {
			return err
		}
		op = tx.Begin(m.resource, model.Create, model.CallBroker)
		op.Work.FollowsFailure = m.followsFailure
		if err := cmp.Or(tx.Keep(m.resource, op, m.request), tx.Retries(order.RetryOf, op)); err != nil {
			return err
		}
		tx.SaveWith(m.resource, op)
		if m.pile.Waiting > 0 {
			// An execution would only find that it must wait.
			tx.Queue(op, m.broker)
			op.Work.Awaited = op.Work.Awaited && !operation.IsLongWait(m.pile.Since)
			tx.Save(op)
		}
		return p.keepReceipt(ctx, tx, kind, order, op, spentRev)
	})
	err = cmp.Or(err, refusal)
	if err == nil && !isRepeat {
		p.Operations.Start(ctx, op)
	}
	return op, err
}

// fill gives a new resource its owner, and the name, labels, parameters and context keys of the order.
func (p Provisioner) fill(ctx context.Context, r model.Resource, owner model.Owner, order Order) error {
	labels, err := model.Relabelled(r, order.Labels)
	if err != nil {
		return err
	}
	r.Base().Labels = labels
	model.SetOwner(r, owner)
	r.Common().Name = order.Name
	r.Common().CallerContext, err = callerContext(order.Caller, r.Common().CallerContext, order.Context)
	if err != nil {
		return err
	}
	r.Common().Parameters, err = p.Vault.Seal(ctx, vault.At(r, secret.Parameters), order.Parameters)
	return err
}
