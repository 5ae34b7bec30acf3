// Package instances serves /v1/service_instances.
package instances

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type handlers struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Instances}
	h := handlers{engine: engine, resource: resource}
	return append(resource.Collection(resource.Post(h.create, "validate"), resource.Patch(h.patch, "validate")),
		resource.Route(http.MethodGet, "/{id}/parameters", access.ReadSecrets, resource.Parameters),
		resource.Route(http.MethodGet, "/{id}/state", access.Read, resource.State),
	)
}

// extras holds what smctl sends beside the plan's ID, which says all that this does.
type extras struct {
	OfferingID string `json:"service_id"`
}

type createBody struct {
	api.NewInstance
	draft.PlanAlias
	extras
}

func (h handlers) create(ctx context.Context, r *web.Request) (web.Response, error) {
	order, body, err := rest.Ordering[createBody](h.resource, r)
	if err := cmp.Or(err, body.ApplyTo(&body.PlanID)); err != nil {
		return web.Response{}, err
	}
	order.Name = body.Name
	return h.resource.Run(ctx, r, func(ctx context.Context) (*model.Operation, error) {
		return h.engine.Provisioner.Provision(ctx, order, provision.PlanChoice{
			ID:           body.PlanID.Value,
			OfferingName: body.OfferingName,
			PlanName:     body.PlanName,
			BrokerName:   body.BrokerName,
		})
	})
}

type patchBody struct {
	rest.Patch
	api.InstanceFields
	draft.PlanAlias
	extras
}

// asksForUpdate reports whether the patch has a field that takes an update operation to change.
func (b patchBody) asksForUpdate() bool {
	changesPlan := b.PlanID.Set || b.Draft.Set || b.PlanName != ""
	changesService := changesPlan || b.Maintenance != nil
	changesContext := b.Name.Set || len(model.Compact(b.Context)) > len("{}")
	return changesContext || changesService || !model.IsNull(b.Parameters)
}

// patch serves four kinds of request: a transfer to another platform, an update, a change of sharing,
// and a change of labels alone. A shared or platform_id that repeats its present value is no change.
func (h handlers) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	instance, body, err := rest.Patching[*model.Instance, patchBody](ctx, h.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	updates := body.asksForUpdate()
	shares := body.Shared != nil && *body.Shared != instance.Shared
	transfers := body.PlatformID != nil && *body.PlatformID != instance.PlatformID
	changesOthers := updates || body.Labels != nil
	mixesChanges := (shares || transfers) && changesOthers
	switch {
	case mixesChanges || (shares && transfers):
		return web.Response{}, model.Invalid(
			"A change of shared or of platform_id must be the only one in its request.")
	case transfers:
		return h.transfer(ctx, r, instance, *body.PlatformID)
	case updates:
		return h.update(ctx, r, instance, body)
	}
	if err := r.Caller.MayLabel(instance); err != nil {
		return web.Response{}, err
	}
	if shares {
		err = h.engine.Provisioner.Share(ctx, instance, *body.Shared)
	} else {
		err = h.engine.Operations.Relabel(ctx, instance, body.Labels)
	}
	if err != nil {
		return web.Response{}, err
	}
	return h.resource.Show(ctx, r, http.StatusOK, instance)
}

func (h handlers) update(
	ctx context.Context, r *web.Request, instance *model.Instance, body patchBody,
) (web.Response, error) {
	if err := cmp.Or(r.Caller.MayChange(instance), body.ApplyTo(&body.PlanID)); err != nil {
		return web.Response{}, err
	}
	skipsCheck, err := rest.SkipsCheck(r)
	if err != nil {
		return web.Response{}, err
	}
	patch := provision.InstancePatch{
		Caller:         r.Caller,
		InstanceFields: body.InstanceFields,
		Labels:         body.Labels,
		SkipsCheck:     skipsCheck,
	}
	return h.resource.Run(ctx, r, func(ctx context.Context) (*model.Operation, error) {
		return h.engine.Provisioner.Update(ctx, instance, patch)
	})
}

func (h handlers) transfer(
	ctx context.Context, r *web.Request, instance *model.Instance, platformID string,
) (web.Response, error) {
	if err := r.Caller.MayOverride("transfer an instance"); err != nil {
		return web.Response{}, err
	}
	if err := model.CheckRequired("platform_id", platformID); err != nil {
		return web.Response{}, err
	}
	return h.resource.Run(ctx, r, func(ctx context.Context) (*model.Operation, error) {
		return h.engine.Provisioner.Transfer(ctx, instance, platformID)
	})
}
