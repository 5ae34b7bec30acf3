package send

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strings"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/vault"
)

// request builds what the step sends. It must be called before the step claims the operation,
// because the claim saves what bindRequest notes there.
func (a attempt) request(ctx context.Context) (osb.Request, error) {
	binding, isBinding := a.subject.Resource.(*model.Binding)
	switch {
	case a.op.Phase == model.PollOperation:
		return a.subject.PollRequest(a.op.Work.BrokerToken), nil
	case a.op.Phase == model.FetchResult:
		return a.subject.FetchRequest(), nil
	case a.deletes():
		return a.subject.DeleteRequest(), nil
	case isBinding:
		return a.bindRequest(ctx, binding)
	case a.op.Type == model.Create:
		return a.provisionRequest(ctx)
	}
	return a.updateRequest(ctx)
}

func (a attempt) provisionRequest(ctx context.Context) (osb.Request, error) {
	instance := a.subject.Instance
	named := osb.ReadContext(instance.Context)
	derived := func(what string) string { return layout.DerivedID(model.Instances, what, instance.Tenant) }
	order := osb.Order{
		PlanID:      a.subject.Plan.CatalogID,
		Context:     instance.Context,
		Maintenance: instance.Maintenance,
		// OSB requires these two. Unless an admin names them, each tenant has its own, for brokers that
		// keep quotas by organization.
		OrganizationGUID: cmp.Or(named.OrganizationGUID, derived("organization")),
		SpaceGUID:        cmp.Or(named.SpaceGUID, derived("space")),
	}
	return a.requestWith(ctx, http.MethodPut, order, instance.Parameters)
}

func (a attempt) updateRequest(ctx context.Context) (osb.Request, error) {
	instance := a.subject.Instance
	next := instance.Pending
	nextPlan, err := lookup.Plan(ctx, a.sender.Store, next.PlanID)
	if err != nil {
		return osb.Request{}, err
	}
	order := osb.Order{
		PlanID:  nextPlan.CatalogID,
		Context: next.Context,
		Previous: osb.PreviousValues{
			ServiceID:   a.subject.Plan.Service.CatalogID,
			PlanID:      a.subject.Plan.CatalogID,
			Maintenance: instance.Maintenance,
		},
	}
	if next.Maintenance != instance.Maintenance {
		order.Maintenance = next.Maintenance
	}
	return a.requestWith(ctx, http.MethodPatch, order, next.Parameters)
}

func (a attempt) bindRequest(ctx context.Context, binding *model.Binding) (osb.Request, error) {
	work := &a.op.Work
	viaReference := binding.InstanceID != a.subject.Instance.ID
	// A broker refuses a repeat that differs from the first request, and the instance may change
	// in between. So the first attempt notes what it takes from the instance.
	if work.BindPlan == "" {
		work.BindPlan = a.subject.Plan.CatalogID
		if viaReference {
			reference := &model.Instance{Meta: model.Meta{ID: binding.InstanceID}}
			if err := a.sender.Store.Fetch(ctx, reference); err != nil {
				return osb.Request{}, err
			}
			callers := osb.Overlay(reference.CallerContext, binding.CallerContext)
			work.BindContext = osb.Overlay(a.subject.Instance.Context, callers)
		}
	}
	order := osb.Order{
		PlanID:       work.BindPlan,
		Context:      binding.Context,
		BindResource: binding.BindResource,
		AppGUID:      osb.AppGUIDIn(binding.BindResource),
	}
	if viaReference {
		order.Context = work.BindContext
	}
	// In a rotation, the broker takes the parameters from the predecessor.
	if binding.Rotated {
		order.PredecessorID = binding.PredecessorID
		return a.requestWith(ctx, http.MethodPut, order, nil)
	}
	return a.requestWith(ctx, http.MethodPut, order, binding.Parameters)
}

// requestWith completes an order with the offering and the unsealed parameters, and makes it a request's body.
func (a attempt) requestWith(
	ctx context.Context, method string, order osb.Order, parameters model.Sealed,
) (_ osb.Request, err error) {
	order.ServiceID = a.subject.Plan.Service.CatalogID
	order.Context = withTenantKey(order.Context, a.subject.Broker, a.subject.Resource.Common().Tenant)
	order.Parameters, err = a.sender.Vault.Open(ctx, vault.At(a.subject.Resource, secret.Parameters), parameters)
	if err != nil {
		return osb.Request{}, err
	}
	body, err := model.Marshal(order)
	return osb.Request{Method: method, Route: a.subject.Route(), Query: "accepts_incomplete=true", Body: body}, err
}

// withTenantKey also names the tenant where an imported broker looks for it. That replaces whatever the
// caller has put there, in any case of letters, because the broker trusts it.
func withTenantKey(context json.RawMessage, broker *model.Broker, tenant string) json.RawMessage {
	if broker.Imported == nil || broker.Imported.TenantKey == "" || tenant == "" {
		return context
	}
	var present map[string]json.RawMessage
	// A context that is no object has no keys to replace.
	_ = json.Unmarshal(context, &present)
	replacements := map[string]json.RawMessage{}
	for key := range present {
		if strings.EqualFold(key, broker.Imported.TenantKey) {
			replacements[key] = nil
		}
	}
	replacements[broker.Imported.TenantKey] = osb.Text(tenant)
	return osb.WithFields(context, replacements)
}
