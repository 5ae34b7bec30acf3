// Package instances serves /v1/service_instances.
package instances

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/schema"
	"servicemanager/shared/web"
)

type api struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Instances}
	a := api{engine: engine, resource: resource}
	return append(resource.Collection(resource.Post(a.create, "validate"), resource.Patch(a.patch, "validate")),
		resource.Route(http.MethodGet, "/{id}/parameters", access.ReadSecrets, resource.Parameters),
		resource.Route(http.MethodGet, "/{id}/state", access.Read, resource.State),
	)
}

// extras holds what smctl sends beside the plan's ID, which says all that this does.
type extras struct {
	OfferingID string `json:"service_id"`
}

type createBody struct {
	rest.Order
	draft.PlanID
	extras
	OfferingName string `json:"service_offering_name"`
	PlanName     string `json:"service_plan_name"`
	BrokerName   string `json:"broker_name"`
}

func (a api) create(ctx context.Context, r *web.Request) (web.Response, error) {
	order, body, err := rest.Ordering[createBody](a.resource, r)
	planID, planErr := body.Plan()
	if err := cmp.Or(err, planErr); err != nil {
		return web.Response{}, err
	}
	order.CheckParameters, err = rest.UnlessTurnedOff(r, schema.Provision.Check)
	if err != nil {
		return web.Response{}, err
	}
	return a.resource.Run(ctx, r, func() (*model.Operation, error) {
		return a.engine.Provisioner.Provision(ctx, order, provision.PlanChoice{
			ID:           planID.Value,
			OfferingName: body.OfferingName,
			PlanName:     body.PlanName,
			BrokerName:   body.BrokerName,
		})
	})
}

type patchBody struct {
	rest.Patch
	draft.PlanID
	extras
	Name        model.Optional[string] `json:"name"`
	Parameters  json.RawMessage        `json:"parameters"`
	PlanName    string                 `json:"service_plan_name" empty:"refuse"`
	Context     json.RawMessage        `json:"context"`
	Maintenance *model.Maintenance     `json:"maintenance_info"`
	Shared      *bool                  `json:"shared"`
	PlatformID  *string                `json:"platform_id"`
}

// asksForUpdate reports whether the patch has a field that takes an update operation to change.
func (b patchBody) asksForUpdate() bool {
	changesPlan := b.Spec.Set || b.Draft.Set || b.PlanName != ""
	changesService := changesPlan || b.Maintenance != nil
	changesContext := b.Name.Set || len(model.Compact(b.Context)) > len("{}")
	return changesContext || changesService || !model.IsNull(b.Parameters)
}

// patch serves four kinds of request: a transfer to another platform, an update, a change of sharing,
// and a change of labels alone. A shared or platform_id that repeats its present value is no change.
func (a api) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	instance, body, err := rest.Patching[*model.Instance, patchBody](ctx, a.resource, r)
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
		return a.transfer(ctx, r, instance, *body.PlatformID)
	case updates:
		return a.update(ctx, r, instance, body)
	}
	if err := r.Caller.MayLabel(instance); err != nil {
		return web.Response{}, err
	}
	if shares {
		err = a.engine.Provisioner.Share(ctx, instance, *body.Shared)
	} else {
		err = a.engine.Operations.Relabel(ctx, instance, body.Labels)
	}
	if err != nil {
		return web.Response{}, err
	}
	return a.resource.Show(ctx, r, http.StatusOK, instance)
}

func (a api) update(
	ctx context.Context, r *web.Request, instance *model.Instance, body patchBody,
) (web.Response, error) {
	planID, err := body.Plan()
	if err := cmp.Or(r.Caller.MayChange(instance), err); err != nil {
		return web.Response{}, err
	}
	// The engine keeps the instance as it last read it, so the check sees the parameters that the update is applied to.
	check, err := rest.UnlessTurnedOff(r, func(plan *model.Plan, update json.RawMessage) error {
		stored, err := resource.StoredParameters(ctx, a.engine.Vault, instance)
		if err != nil {
			return err
		}
		return schema.Update.CheckChange(plan, stored, update)
	})
	if err != nil {
		return web.Response{}, err
	}
	patch := provision.InstancePatch{
		Caller:          r.Caller,
		Name:            body.Name,
		PlanID:          planID,
		Parameters:      body.Parameters,
		Maintenance:     body.Maintenance,
		Labels:          body.Labels,
		PlanName:        body.PlanName,
		Context:         body.Context,
		CheckParameters: check,
	}
	return a.resource.Run(ctx, r, func() (*model.Operation, error) {
		return a.engine.Provisioner.Update(ctx, instance, patch)
	})
}

func (a api) transfer(
	ctx context.Context, r *web.Request, instance *model.Instance, platformID string,
) (web.Response, error) {
	if err := r.Caller.MayOverride("transfer an instance"); err != nil {
		return web.Response{}, err
	}
	if err := model.CheckRequired("platform_id", platformID); err != nil {
		return web.Response{}, err
	}
	return a.resource.Run(ctx, r, func() (*model.Operation, error) {
		return a.engine.Provisioner.Transfer(ctx, instance, platformID)
	})
}
