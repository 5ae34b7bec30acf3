// Package catalog serves /v1/service_offerings and /v1/service_plans, their names in the older draft,
// and /v1/revision.
package catalog

import (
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

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	offerings := rest.Resource{Engine: engine, Kind: model.Offerings}
	plans := rest.Resource{Engine: engine, Kind: model.Plans}
	routes := append(offerings.Reads(), plans.Reads()...)
	routes = append(routes,
		offerings.Route(http.MethodPatch, "/{id}", access.Write, relabel[*model.Offering](engine, offerings)),
		plans.Route(http.MethodPatch, "/{id}", access.Write, relabel[*model.Plan](engine, plans)),
	)
	draftServices := rest.Resource{Engine: engine, Kind: model.Offerings, Shape: draft.Services}
	draftPlans := rest.Resource{Engine: engine, Kind: model.Plans, Shape: draft.Plans}
	return append(routes,
		revisionRoute(engine),
		readRoute("/v1/services", model.Offerings, draftServices.List),
		readRoute("/v1/services/{id}", model.Offerings, draftServices.Fetch),
		readRoute("/v1/plans", model.Plans, draftPlans.List),
		readRoute("/v1/plans/{id}", model.Plans, draftPlans.Fetch),
	)
}

func readRoute(path string, kind model.Kind, handle web.Handler) web.Route {
	return web.Route{Method: http.MethodGet, Path: path, Action: access.Read, Kind: kind, Handle: handle}
}

// patchBody includes the fields that people try to change although only labels can be patched. Such a
// patch is then refused, where an unknown field would be ignored.
type patchBody struct {
	rest.Patch
	Name        json.RawMessage `json:"name"`
	Description json.RawMessage `json:"description"`
	Metadata    json.RawMessage `json:"metadata"`
}

func relabel[E model.Entity](engine *lifecycle.Engine, resource rest.Resource) web.Handler {
	return func(ctx context.Context, r *web.Request) (web.Response, error) {
		e, body, err := rest.Patching[E, patchBody](ctx, engine.Store, r)
		if err != nil {
			return web.Response{}, err
		}
		if body.Name != nil || body.Description != nil || body.Metadata != nil {
			return web.Response{}, model.Invalid(
				"Only the labels of a %s can be patched. The rest comes from its broker's catalog.",
				resource.Kind.Noun())
		}
		if err := engine.Relabel(ctx, e, body.Labels); err != nil {
			return web.Response{}, err
		}
		return resource.Show(ctx, r, http.StatusOK, e)
	}
}
