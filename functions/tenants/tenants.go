// Package tenants serves /v1/tenants, and the routes by which a caller gets a token and learns what it
// is good for: /oauth/token and /v1/whoami.
package tenants

import (
	"context"
	"net/http"
	"slices"

	"servicemanager/functions/tenants/tokencache"
	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/tenant"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type handlers struct {
	engine   *lifecycle.Engine
	resource rest.Resource
	flights  *tokencache.Flights
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Tenants}
	h := handlers{engine: engine, resource: resource, flights: &tokencache.Flights{}}
	return append(resource.Collection(resource.Post(h.create), resource.Patch(h.patch)),
		h.releaseRoute(),
		web.Route{Method: http.MethodGet, Path: "/v1/whoami", Action: access.Introspect, Handle: whoami},
		web.Route{Method: http.MethodPost, Path: "/oauth/token", Action: access.Public, Handle: h.token},
	)
}

type createBody struct {
	api.Create
	api.TenantFields
}

func (h handlers) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := rest.Creating[createBody](h.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	patch, err := patchOf(r, body.TenantFields, body.Labels.Changes())
	if err != nil {
		return web.Response{}, err
	}
	tenant, err := h.engine.Tenants.Create(ctx, body.ID, patch)
	if err != nil {
		return web.Response{}, err
	}
	return h.resource.Show(ctx, r, http.StatusCreated, tenant)
}

type patchBody struct {
	rest.Patch
	api.TenantFields
}

func (h handlers) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	tenant, body, err := rest.Patching[*model.Tenant, patchBody](ctx, h.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	patch, err := patchOf(r, body.TenantFields, body.Labels)
	if err != nil {
		return web.Response{}, err
	}
	if err := h.engine.Tenants.Update(ctx, tenant, patch); err != nil {
		return web.Response{}, err
	}
	return h.resource.Show(ctx, r, http.StatusOK, tenant)
}

// patchOf reads the fields of a create or a patch. It refuses to list the request's own client, which keeps
// the last admin from locking everyone out, as a listed client is never an admin.
func patchOf(r *web.Request, f api.TenantFields, labels []model.LabelChange) (tenant.Patch, error) {
	patch := tenant.Patch{TenantFields: f, Labels: labels}
	own := r.Identity.ClientID()
	if own == "" || !slices.Contains(patch.ClientIDs.Value, own) {
		return patch, nil
	}
	return patch, model.Invalid("The client %q is the one that this request's token was issued to. Listing it would "+
		"take the admin role from all its tokens. Give the tenant a client of its own.", own)
}
