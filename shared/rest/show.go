package rest

import (
	"context"
	"encoding/json"
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/present"
	"servicemanager/shared/web"
)

// Show answers with one entity and its last operation.
func (res Resource) Show(ctx context.Context, r *web.Request, status int, e model.Entity) (web.Response, error) {
	views, err := res.views(ctx, r, []model.Entity{e}, true)
	if err != nil {
		return web.Response{}, err
	}
	return web.Response{Status: status, Header: HeaderOf(e), Body: views[0]}, nil
}

// HeaderOf returns the headers of an answer that shows one entity.
func HeaderOf(e model.Entity) http.Header { return http.Header{"Etag": {model.ETag(e)}} }

// An instance and a binding also show their state, for clients of the older draft.
type (
	instanceView struct {
		api.Instance
		State draft.State `json:"state"`
	}
	bindingView struct {
		api.Binding
		State draft.State `json:"state"`
	}
)

// views presents each entity as the caller may see it.
func (res Resource) views(
	ctx context.Context, r *web.Request, entities []model.Entity, withOperations bool,
) ([]json.RawMessage, error) {
	if res.Shape != nil {
		return res.Shape(ctx, res.Engine.Store, entities)
	}
	last := make([]*model.Operation, len(entities))
	// An entity keeps a copy of its last operation, but the copy lacks the progress of one that is
	// still active, and what has become of a failure. Those operations are read from the store, all in one call.
	var active []model.Entity
	for i, e := range entities {
		if !withOperations || !r.Caller.SeesLastOperation(e) {
			continue
		}
		last[i] = e.Base().LastOperation
		if hasMoreToTell(e) {
			last[i] = &model.Operation{Meta: model.Meta{ID: last[i].ID}}
			active = append(active, last[i])
		}
	}
	if err := res.Engine.Store.Load(ctx, active...); err != nil {
		return nil, err
	}
	show, err := res.presenter(ctx, r, entities, withOperations)
	if err != nil {
		return nil, err
	}
	views := make([]json.RawMessage, len(entities))
	for i, e := range entities {
		op := last[i]
		if op != nil && hasMoreToTell(e) {
			op.Affected = nil
			op.Leftovers = nil
			// If the operation is not visible yet, or has changed state since the entity was read, only
			// the entity's own copy agrees with the rest of what is shown.
			if op.State != e.Base().LastOperation.State {
				op = e.Base().LastOperation
			}
		}
		view, err := show(ctx, r, e, op)
		if err == nil && isFromBTPOperator(r) {
			view, err = forBTPOperator(view, e, op)
		}
		if err != nil {
			return nil, err
		}
		views[i] = view
	}
	return views, res.recordDisclosures(ctx, r, entities)
}

// hasMoreToTell reports whether an entity's last operation may differ from the entity's copy of it.
func hasMoreToTell(e model.Entity) bool {
	last := e.Base().LastOperation
	return last != nil && (last.Active() || last.State == model.Failed)
}

// showsCredentials reports whether the answer has a binding's credentials.
func (res Resource) showsCredentials(r *web.Request, b *model.Binding) bool {
	return b.Result != nil && b.PlatformID == model.SelfPlatform && r.Caller.SeesSecrets(b) && !res.omits(r)
}

func (res Resource) recordDisclosures(ctx context.Context, r *web.Request, entities []model.Entity) error {
	var shown []*model.Binding
	for _, e := range entities {
		if binding, isBinding := e.(*model.Binding); isBinding && res.showsCredentials(r, binding) {
			shown = append(shown, binding)
		}
	}
	return res.Engine.Disclosures.Record(ctx, shown...)
}

// presenter gives one entity its view. The operation to embed may be nil.
type presenter func(context.Context, *web.Request, model.Entity, *model.Operation) (json.RawMessage, error)

// presenter returns the one for these entities.
func (res Resource) presenter(
	ctx context.Context, r *web.Request, entities []model.Entity, withOperations bool,
) (presenter, error) {
	are := func(kind model.Kind) bool { return len(entities) > 0 && entities[0].Kind() == kind }
	switch {
	case are(model.Tenants):
		return res.tenantPresenter(ctx, entities)
	case are(model.Brokers) && withOperations && r.Caller.SeesCalls():
		return res.brokerPresenter(ctx, entities)
	case withOperations:
		return res.view, nil
	default:
		return res.listedView, nil
	}
}

// tenantPresenter reads the use of all the tenants side by side, as that is no part of their records.
func (res Resource) tenantPresenter(ctx context.Context, tenants []model.Entity) (presenter, error) {
	names := make([]string, len(tenants))
	for i, e := range tenants {
		names[i] = e.(*model.Tenant).Name
	}
	counts, err := res.Engine.Store.InstanceCounts(ctx, names)
	return func(_ context.Context, _ *web.Request, e model.Entity, last *model.Operation) (json.RawMessage, error) {
		tenant := e.(*model.Tenant)
		return model.Marshal(present.TenantOf(tenant, last, counts[tenant.Name]))
	}, err
}

// brokerPresenter reads how each of the brokers is being called, side by side.
func (res Resource) brokerPresenter(ctx context.Context, brokers []model.Entity) (presenter, error) {
	calls := map[string]*api.BrokerCalls{}
	var reads []func() error
	for _, e := range brokers {
		found := &api.BrokerCalls{}
		calls[e.Base().ID] = found
		reads = append(reads, func() (err error) {
			*found, err = res.Engine.Operations.CallsAt(ctx, e.(*model.Broker))
			return err
		})
	}
	return func(_ context.Context, _ *web.Request, e model.Entity, last *model.Operation) (json.RawMessage, error) {
		broker := present.BrokerOf(e.(*model.Broker), last)
		broker.Calls = calls[broker.ID]
		return model.Marshal(broker)
	}, res.Engine.Store.Together(reads...)
}

// plainViews keeps, by revision, the views that depend on nothing but a stored record. Every write
// gives a record a new revision, so none is ever out of date.
var plainViews memo.Memo[string, json.RawMessage]

// listedView is view for an item of a list, which is as it was stored and shows no operation.
// The result must not be changed.
func (res Resource) listedView(
	ctx context.Context, r *web.Request, e model.Entity, _ *model.Operation,
) (json.RawMessage, error) {
	const capacity, largest = 2 << 20, 16 << 10
	// What a binding shows depends on the caller, and may be secret. A view that omits something is not kept either.
	// An event has no revision.
	if e.Kind() == model.Bindings || e.Kind() == model.Events || res.omits(r) {
		return res.view(ctx, r, e, nil)
	}
	rev := e.Base().Stored.Rev
	if view, isKnown := plainViews.Get(rev); isKnown {
		return view, nil
	}
	view, err := res.view(ctx, r, e, nil)
	if err == nil && len(view) <= largest {
		plainViews.Put(rev, view, float64(len(view))/capacity)
	}
	return view, err
}

func (res Resource) view(
	ctx context.Context, r *web.Request, e model.Entity, last *model.Operation,
) (_ json.RawMessage, err error) {
	switch e := e.(type) {
	case *model.Platform:
		return model.Marshal(present.PlatformOf(e, last))
	case *model.Broker:
		return model.Marshal(present.BrokerOf(e, last))
	case *model.Offering:
		return model.Marshal(present.OfferingOf(e, last))
	case *model.Plan:
		plan := present.PlanOf(e, last)
		if res.omits(r) {
			plan.Schemas = nil
		}
		return model.Marshal(plan)
	case *model.Visibility:
		return model.Marshal(present.VisibilityOf(e, last))
	case *model.Instance:
		return model.Marshal(instanceView{present.InstanceOf(e, last), draft.StateOf(e)})
	case *model.Binding:
		var access osb.Access
		if res.showsCredentials(r, e) {
			access, err = resource.Access(ctx, res.Engine.Vault, e)
			if err != nil {
				return nil, err
			}
		}
		return model.Marshal(bindingView{present.BindingOf(e, last, access), draft.StateOf(e)})
	case *model.Event:
		return model.Marshal(present.EventOf(e))
	default:
		return model.Marshal(present.OperationOf(e.(*model.Operation)))
	}
}
