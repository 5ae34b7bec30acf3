// Package visibilities serves /v1/visibilities.
package visibilities

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/draft"
	"servicemanager/shared/lifecycle"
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
	return append(resource.Collection(a.create, a.patch),
		resource.Route(http.MethodDelete, "", access.Write, resource.DeleteMatches),
	)
}

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	draft.PlanID
	PlatformID model.Optional[string] `json:"platform_id"`
	Tenant     model.Optional[string] `json:"tenant"`
	// These catch other spellings of platform_id, in any case. Ignoring one would make the visibility public.
	Joined     json.RawMessage `json:"platformid"`
	Hyphenated json.RawMessage `json:"platform-id"`
	// These do the same for tenant.
	Tenants        json.RawMessage `json:"tenants"`
	TenantID       json.RawMessage `json:"tenant_id"`
	JoinedTenantID json.RawMessage `json:"tenantid"`
}

func (f fields) checkSpelling() error {
	if f.Joined != nil || f.Hyphenated != nil {
		return model.Invalid("The field for the platform is spelled platform_id. Nothing was changed.")
	}
	if f.Tenants != nil || f.TenantID != nil || f.JoinedTenantID != nil {
		return model.Invalid("The field for the tenant is spelled tenant, and takes one name. Nothing was changed.")
	}
	return nil
}

func (f fields) toPatch(labels []model.LabelChange) lifecycle.VisibilityPatch {
	return lifecycle.VisibilityPatch{PlatformID: f.PlatformID, PlanID: f.Plan(), Tenant: f.Tenant, Labels: labels}
}

type createBody struct {
	rest.Create
	fields
}

func (a api) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := web.Decode[createBody](r)
	if err := cmp.Or(err, body.checkSpelling()); err != nil {
		return web.Response{}, err
	}
	visibility, err := a.engine.CreateVisibility(ctx, body.ID, body.toPatch(body.Labels.Changes()))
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
	visibility, body, err := rest.Patching[*model.Visibility, patchBody](ctx, a.engine.Store, r)
	if err := cmp.Or(err, body.checkSpelling()); err != nil {
		return web.Response{}, err
	}
	if err := a.engine.UpdateVisibility(ctx, visibility, body.toPatch(body.Labels)); err != nil {
		return web.Response{}, err
	}
	return a.resource.Show(ctx, r, http.StatusOK, visibility)
}
