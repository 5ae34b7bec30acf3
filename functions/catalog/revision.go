package catalog

import (
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/web"
)

// revisionRoute serves the mark that smrelay asks for every few seconds, so it must stay cheap.
func revisionRoute(engine *lifecycle.Engine) web.Route {
	handle := func(ctx context.Context, r *web.Request) (web.Response, error) {
		revision, err := r.Caller.Revision(ctx, engine.Store)
		if err != nil {
			return web.Response{}, err
		}
		return web.JSON(http.StatusOK, api.Revision{Revision: revision})
	}
	return web.Route{Method: http.MethodGet, Path: "/v1/revision", Action: access.Watch, Handle: handle}
}
