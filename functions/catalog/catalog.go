// Package catalog serves /v1/service_offerings and /v1/service_plans, their names in the older draft,
// and /v1/revision.
package catalog

import (
	"context"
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
		offerings.Patch(relabel[*model.Offering](engine, offerings)),
		plans.Patch(relabel[*model.Plan](engine, plans)),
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

// relabel serves the patch of an offering or a plan. All but its labels comes from its broker's catalog.
func relabel[E model.Entity](engine *lifecycle.Engine, resource rest.Resource) web.Handler {
	return func(ctx context.Context, r *web.Request) (web.Response, error) {
		e, body, err := rest.Patching[E, rest.Patch](ctx, resource, r)
		if err != nil {
			return web.Response{}, err
		}
		if err := engine.Operations.Relabel(ctx, e, body.Labels); err != nil {
			return web.Response{}, err
		}
		return resource.Show(ctx, r, http.StatusOK, e)
	}
}
