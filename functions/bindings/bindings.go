// Package bindings serves /v1/service_bindings.
package bindings

import (
	"context"
	"encoding/json"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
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
	resource := rest.Resource{Engine: engine, Kind: model.Bindings}
	h := handlers{engine: engine, resource: resource}
	return append(resource.Collection(resource.Post(h.create, "validate"), resource.Patch(h.patch)),
		resource.Route(http.MethodGet, "/{id}/parameters", access.ReadSecrets, resource.Parameters),
		resource.Route(http.MethodGet, "/{id}/state", access.Read, resource.State),
	)
}

type createBody struct {
	api.NewBinding
	// InstanceName is a field of smctl's and the SAP BTP operator's own, which says nothing beside the ID.
	InstanceName string `json:"service_instance_name"`
}

func (h handlers) create(ctx context.Context, r *web.Request) (web.Response, error) {
	order, body, err := rest.Ordering[createBody](h.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	order.Name = body.Name
	return h.resource.Run(ctx, r, func(ctx context.Context) (*model.Operation, error) {
		return h.engine.Provisioner.Bind(ctx, provision.BindOrder{Order: order, BindingFields: body.BindingFields})
	})
}

type patchBody struct {
	rest.Patch
	Name       model.Optional[string] `json:"name"`
	InstanceID string                 `json:"service_instance_id"`
	Parameters json.RawMessage        `json:"parameters"`
}

func (h handlers) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	binding, body, err := rest.Patching[*model.Binding, patchBody](ctx, h.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	if err := h.applyPatch(ctx, r, binding, body); err != nil {
		return web.Response{}, err
	}
	return h.resource.Show(ctx, r, http.StatusOK, binding)
}

func (h handlers) applyPatch(ctx context.Context, r *web.Request, binding *model.Binding, body patchBody) error {
	changesInstance := body.InstanceID != "" && body.InstanceID != binding.InstanceID
	if !model.IsNull(body.Parameters) || changesInstance {
		return model.Invalid("Only the name and the labels of a binding can be changed. " +
			"For other parameters or another instance, make a new one.")
	}
	if body.Name.Set {
		if err := r.Caller.MayChange(binding); err != nil {
			return err
		}
		return h.engine.Provisioner.RenameBinding(ctx, binding, body.Name.Value, body.Labels)
	}
	if err := r.Caller.MayLabel(binding); err != nil {
		return err
	}
	return h.engine.Operations.Relabel(ctx, binding, body.Labels)
}
