// Package visibilities serves /v1/visibilities.
package visibilities

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type api struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Visibilities}
	a := api{engine: engine, resource: resource}
	routes := resource.Collection(resource.Post(a.create), resource.Patch(a.patch, "force"))
	return append(routes, resource.DeleteByQuery())
}

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	draft.PlanID
	PlatformID model.Optional[string] `json:"platform_id" empty:"refuse"`
	Tenant     model.Optional[string] `json:"tenant"`
}

func (f fields) toPatch(labels []model.LabelChange) (catalog.VisibilityPatch, error) {
	planID, err := f.Plan()
	return catalog.VisibilityPatch{PlatformID: f.PlatformID, PlanID: planID, Tenant: f.Tenant, Labels: labels}, err
}

type createBody struct {
	rest.Create
	fields
}

func (a api) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := rest.Creating[createBody](a.resource, r)
	patch, patchErr := body.toPatch(body.Labels.Changes())
	if err := cmp.Or(err, patchErr); err != nil {
		return web.Response{}, err
	}
	patch.HasEmptyLabels = body.Labels != nil && len(body.Labels) == 0
	visibility, err := a.engine.Catalog.CreateVisibility(ctx, body.ID, patch)
	if err != nil {
		return web.Response{}, err
	}
	return a.resource.Show(ctx, r, http.StatusCreated, visibility)
}

type patchBody struct {
	rest.Patch
	fields
}

func (a api) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	force, forceErr := r.Flag("force")
	visibility, body, err := rest.Patching[*model.Visibility, patchBody](ctx, a.resource, r)
	patch, patchErr := body.toPatch(body.Labels)
	if err := cmp.Or(forceErr, err, patchErr); err != nil {
		return web.Response{}, err
	}
	patch.Force = force
	patch.HasEmptyLabels = body.Labels != nil && len(body.Labels) == 0
	if err := a.engine.Catalog.UpdateVisibility(ctx, visibility, patch); err != nil {
		return web.Response{}, err
	}
	return a.resource.Show(ctx, r, http.StatusOK, visibility)
}
