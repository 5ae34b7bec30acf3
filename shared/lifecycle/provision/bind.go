package provision

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/schema"
)

// BindOrder asks for a binding.
type BindOrder struct {
	Order
	api.BindingFields
}

// Bind records a new binding and starts its operation.
func (p Provisioner) Bind(ctx context.Context, order BindOrder) (*model.Operation, error) {
	if err := model.CheckRequired("service_instance_id", order.InstanceID); err != nil {
		return nil, err
	}
	if err := model.CheckObject("bind_resource", order.BindResource, model.MaxContextBytes); err != nil {
		return nil, err
	}
	if err := model.CheckLength("app_guid", order.AppGUID, model.MaxName); err != nil {
		return nil, err
	}
	if err := order.validate(); err != nil {
		return nil, err
	}
	return p.create(ctx, model.Bindings, order.Order, func(tx operation.Tx) (made, error) {
		return p.newBinding(ctx, tx, order)
	})
}

func (p Provisioner) newBinding(ctx context.Context, tx operation.Tx, order BindOrder) (m made, err error) {
	instance := &model.Instance{Meta: model.Meta{ID: order.InstanceID}}
	if err := order.Caller.Fetch(ctx, p.Store, instance); err != nil {
		return m, err
	}
	if err := order.Caller.MayChange(instance); err != nil {
		return m, err
	}
	var plan *model.Plan
	readPlan := func() (err error) {
		plan, m.broker, err = p.bindablePlan(ctx, instance)
		return err
	}
	readPile := func() (err error) {
		m.pile, err = p.pileAt(ctx, instance.BrokerID, instance.Owner)
		return err
	}
	if err := p.Store.Together(readPlan, readPile); err != nil {
		return m, err
	}
	m.request = order.request()
	// Writing the instance as it is makes this bind start over if a delete has locked the instance since.
	tx.Save(instance)
	tx.Know(plan)

	binding := &model.Binding{Meta: p.Store.NewMeta(""), InstanceID: instance.ID}
	binding.BrokerID = instance.BrokerID
	binding.BindResource = model.NullToNil(order.BindResource)
	inherits := order.PredecessorID != "" && order.Parameters == nil
	if order.PredecessorID != "" {
		order.Parameters, err = p.inheritFromPredecessor(ctx, binding, order, plan)
	}
	if err == nil && !inherits && checksParameters(order.SkipsCheck, m.broker) {
		err = schema.Bind.Check(plan, order.Parameters)
	}
	if err != nil {
		return m, err
	}
	if err := completeBindResource(binding, m.broker, order.AppGUID); err != nil {
		return m, err
	}
	if err := p.fill(ctx, binding, instance.Owner, order.Order); err != nil {
		return m, err
	}
	callers := osb.Overlay(instance.CallerContext, binding.CallerContext)
	binding.Context = contextFor(instance.Name, instance.Tenant, callers, binding.Labels, instance.Labels)
	m.resource = binding
	return m, nil
}

// completeBindResource gives a binding that has no bind_resource the broker's default, and adds the
// caller's app_guid. The result is stored, so that every send of the bind is the same.
func completeBindResource(binding *model.Binding, broker *model.Broker, appGUID string) error {
	if other := osb.AppGUIDIn(binding.BindResource); other != "" && appGUID != "" && other != appGUID {
		return model.Invalid("The app_guid differs from the one in the bind_resource, which is %q.", other)
	}
	if binding.BindResource == nil {
		binding.BindResource = broker.DefaultBindResource
	}
	if appGUID != "" {
		replacements := map[string]json.RawMessage{"app_guid": osb.Text(appGUID)}
		binding.BindResource = osb.WithFields(binding.BindResource, replacements)
	}
	return nil
}

// bindablePlan checks that the instance can be bound now, and returns the plan that the binding
// is made on, with its broker. For a reference, that is the plan of the shared instance.
func (p Provisioner) bindablePlan(ctx context.Context, instance *model.Instance) (*model.Plan, *model.Broker, error) {
	bound, err := lookup.BoundInstance(ctx, p.Store, instance)
	if err != nil {
		return nil, nil, err
	}
	for _, involved := range []*model.Instance{instance, bound} {
		if err := operation.RequireIdle(involved); err != nil {
			return nil, nil, err
		}
		if !model.Usable(involved) {
			return nil, nil, model.Errorf(model.Unprocessable,
				"The broker called the service instance %q unusable. It takes no binding until an update succeeds.",
				involved.ID)
		}
	}
	plan, broker, err := lookup.PlanAndBroker(ctx, p.Store, bound)
	if err != nil {
		return nil, nil, err
	}
	if !plan.Bindable {
		return nil, nil, model.Invalid("The plan %q is not bindable.", plan.Name)
	}
	return plan, broker, nil
}

// inheritFromPredecessor makes the binding the successor of another, and returns its parameters. They are the
// predecessor's, unless those are unknown and the order gives some.
func (p Provisioner) inheritFromPredecessor(
	ctx context.Context, binding *model.Binding, order BindOrder, plan *model.Plan,
) (json.RawMessage, error) {
	predecessor := &model.Binding{Meta: model.Meta{ID: order.PredecessorID}}
	if err := order.Caller.Fetch(ctx, p.Store, predecessor); err != nil {
		return nil, err
	}
	isUnknown := model.HasUnknownParameters(predecessor)
	switch {
	case predecessor.InstanceID != binding.InstanceID:
		return nil, model.Invalid("The predecessor %q is a binding of another service instance.", predecessor.ID)
	case (order.Parameters != nil && !isUnknown) || binding.BindResource != nil:
		return nil, model.Invalid("A rotation keeps its predecessor's parameters and bind_resource. Leave them out.")
	case predecessor.Locked():
		return nil, operation.RequireIdle(predecessor)
	}
	binding.PredecessorID = predecessor.ID
	binding.BindResource = predecessor.BindResource
	binding.CallerContext = predecessor.CallerContext

	// OSB forbids rotating a binding that has expired. Without a rotation, the broker gets an
	// ordinary bind with the predecessor's parameters, so we must know those.
	expired := !predecessor.ExpiresAt.IsZero() && !predecessor.ExpiresAt.After(time.Now())
	binding.Rotated = plan.BindingRotatable && !expired && order.Parameters == nil
	switch {
	case order.Parameters != nil:
		return order.Parameters, nil
	case binding.Rotated:
		binding.HasUnseenParameters = isUnknown
		return resource.StoredParameters(ctx, p.Vault, predecessor)
	}
	parameters, err := p.WholeParameters(ctx, predecessor)
	if model.HasCode(err, model.BadRequest) {
		return nil, model.Invalid("%s Give the successor's parameters, which are {} for none.", err)
	}
	return parameters, cmp.Or(err, model.CheckObject("parameters", parameters, model.MaxValueBytes))
}

// RenameBinding changes a binding's name and labels.
func (p Provisioner) RenameBinding(
	ctx context.Context, binding *model.Binding, name string, labels []model.LabelChange,
) error {
	return p.Operations.Edit(ctx, binding, labels, func(operation.Tx) error {
		err := model.CheckChange("name", binding.Name, name)
		binding.Name = name
		return err
	})
}
