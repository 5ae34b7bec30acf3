package lifecycle

import (
	"context"
	"encoding/json"

	"servicemanager/shared/lifecycle/internal/provision"
	"servicemanager/shared/lifecycle/internal/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

type (
	// Order is what the creates of instances and bindings share.
	Order = provision.Order
	// PlanChoice gives a plan by its ID, or by the names of the plan and its offering.
	PlanChoice = provision.PlanChoice
	// BindOrder asks for a binding.
	BindOrder = provision.BindOrder
	// Retry is a request's Idempotency-Key, and its body in a form that is the same for equal bodies.
	Retry = provision.Retry
	// InstancePatch is an update of an instance that our API made.
	InstancePatch = provision.InstancePatch
)

// Provision records a new instance and starts its operation.
func (e *Engine) Provision(ctx context.Context, order Order, planID string) (*model.Operation, error) {
	return e.ProvisionChoice(ctx, order, PlanChoice{ID: planID})
}

// ProvisionChoice is Provision for a plan that may be given by its names.
func (e *Engine) ProvisionChoice(ctx context.Context, order Order, choice PlanChoice) (*model.Operation, error) {
	return e.provisioner().Provision(ctx, order, choice)
}

// UpdateInstance starts an update. One that does not concern the broker is done when it returns.
func (e *Engine) UpdateInstance(
	ctx context.Context, instance *model.Instance, patch InstancePatch,
) (*model.Operation, error) {
	return e.provisioner().Update(ctx, instance, patch)
}

// Share allows references to an instance from the same owner, or ends that.
func (e *Engine) Share(ctx context.Context, instance *model.Instance, shared bool) error {
	return e.provisioner().Share(ctx, instance, shared)
}

// Transfer gives an instance and its bindings to another platform, and clears their tenant. It calls no broker.
func (e *Engine) Transfer(ctx context.Context, instance *model.Instance, platformID string) (*model.Operation, error) {
	return e.provisioner().Transfer(ctx, instance, platformID)
}

// Bind records a new binding and starts its operation.
func (e *Engine) Bind(ctx context.Context, order BindOrder) (*model.Operation, error) {
	return e.provisioner().Bind(ctx, order)
}

// RenameBinding changes a binding's name and labels, and calls no broker.
func (e *Engine) RenameBinding(
	ctx context.Context, binding *model.Binding, name string, labels []model.LabelChange,
) error {
	return e.provisioner().RenameBinding(ctx, binding, name, labels)
}

// BindingAccess returns the credentials and whatever else the broker gave with a binding.
func (e *Engine) BindingAccess(ctx context.Context, binding *model.Binding) (osb.Access, error) {
	return resource.Access(ctx, e.Vault, binding)
}

// StoredParameters returns what was sent through the API, with successful updates merged in, or nil.
func (e *Engine) StoredParameters(ctx context.Context, r model.Resource) (json.RawMessage, error) {
	return resource.StoredParameters(ctx, e.Vault, r)
}

// BrokerParameters asks the broker for a resource's parameters. It returns nil if there are none.
func (e *Engine) BrokerParameters(ctx context.Context, r model.Resource) (json.RawMessage, error) {
	return e.sender().FetchParameters(ctx, r)
}
