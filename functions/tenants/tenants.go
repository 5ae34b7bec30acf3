// Package tenants serves /v1/tenants, and the routes by which a caller gets a token and learns what it
// is good for: /oauth/token and /v1/whoami.
package tenants

import (
	"context"
	"net/http"
	"slices"

	"servicemanager/functions/tenants/tokencache"
	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/tenant"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type api struct {
	engine   *lifecycle.Engine
	resource rest.Resource
	flights  *tokencache.Flights
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Tenants}
	a := api{engine: engine, resource: resource, flights: &tokencache.Flights{}}
	return append(resource.Collection(resource.Post(a.create), resource.Patch(a.patch)),
		a.releaseRoute(),
		web.Route{Method: http.MethodGet, Path: "/v1/whoami", Action: access.Introspect, Handle: whoami},
		web.Route{Method: http.MethodPost, Path: "/oauth/token", Action: access.Public, Handle: a.token},
	)
}

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	Name      model.Optional[string]      `json:"name"`
	ClientIDs model.Optional[[]string]    `json:"client_ids"`
	Quota     model.Optional[model.Quota] `json:"quota"`
}

type createBody struct {
	rest.Create
	fields
}

func (a api) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := rest.Creating[createBody](a.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	patch, err := patchOf(r, body.fields, body.Labels.Changes())
	if err != nil {
		return web.Response{}, err
	}
	tenant, err := a.engine.Tenants.Create(ctx, body.ID, patch)
	if err != nil {
		return web.Response{}, err
	}
	return a.resource.Show(ctx, r, http.StatusCreated, tenant)
}

type patchBody struct {
	rest.Patch
	fields
}

func (a api) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	tenant, body, err := rest.Patching[*model.Tenant, patchBody](ctx, a.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	patch, err := patchOf(r, body.fields, body.Labels)
	if err != nil {
		return web.Response{}, err
	}
	if err := a.engine.Tenants.Update(ctx, tenant, patch); err != nil {
		return web.Response{}, err
	}
	return a.resource.Show(ctx, r, http.StatusOK, tenant)
}

// patchOf reads the fields of a create or a patch. It refuses to list the request's own client, which keeps
// the last admin from locking everyone out, as a listed client is never an admin.
func patchOf(r *web.Request, f fields, labels []model.LabelChange) (tenant.Patch, error) {
	patch := tenant.Patch{Name: f.Name, ClientIDs: f.ClientIDs, Quota: f.Quota, Labels: labels}
	own := r.Identity.ClientID()
	if own == "" || !slices.Contains(patch.ClientIDs.Value, own) {
		return patch, nil
	}
	return patch, model.Invalid("The client %q is the one that this request's token was issued to. Listing it would "+
		"take the admin role from all its tokens. Give the tenant a client of its own.", own)
}
