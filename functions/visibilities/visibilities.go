// Package visibilities serves /v1/visibilities.
package visibilities

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/catalog"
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
	resource := rest.Resource{Engine: engine, Kind: model.Visibilities}
	h := handlers{engine: engine, resource: resource}
	routes := resource.Collection(resource.Post(h.create), resource.Patch(h.patch, "force"))
	return append(routes, resource.DeleteByQuery())
}

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	api.VisibilityFields
	draft.PlanAlias
}

func (f fields) toPatch(labels []model.LabelChange) (catalog.VisibilityPatch, error) {
	err := f.ApplyTo(&f.PlanID)
	return catalog.VisibilityPatch{VisibilityFields: f.VisibilityFields, Labels: labels}, err
}

type createBody struct {
	api.Create
	fields
}

func (h handlers) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := rest.Creating[createBody](h.resource, r)
	patch, patchErr := body.toPatch(body.Labels.Changes())
	if err := cmp.Or(err, patchErr); err != nil {
		return web.Response{}, err
	}
	patch.HasEmptyLabels = body.Labels != nil && len(body.Labels) == 0
	visibility, err := h.engine.Catalog.CreateVisibility(ctx, body.ID, patch)
	if err != nil {
		return web.Response{}, err
	}
	return h.resource.Show(ctx, r, http.StatusCreated, visibility)
}

type patchBody struct {
	rest.Patch
	fields
}

func (h handlers) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	force, forceErr := r.Flag("force")
	visibility, body, err := rest.Patching[*model.Visibility, patchBody](ctx, h.resource, r)
	patch, patchErr := body.toPatch(body.Labels)
	if err := cmp.Or(forceErr, err, patchErr); err != nil {
		return web.Response{}, err
	}
	patch.Force = force
	patch.HasEmptyLabels = body.Labels != nil && len(body.Labels) == 0
	if err := h.engine.Catalog.UpdateVisibility(ctx, visibility, patch); err != nil {
		return web.Response{}, err
	}
	return h.resource.Show(ctx, r, http.StatusOK, visibility)
}
