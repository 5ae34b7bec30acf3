package tenants

import (
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

// releaseRoute lets a client that was removed from a tenant have the roles of its tokens again. It is the way back
// for one that was listed by mistake. The ID is in the query, because it may be a URL.
func (h handlers) releaseRoute() web.Route {
	handle := func(ctx context.Context, r *web.Request) (web.Response, error) {
		clientID := r.Param("client_id")
		if err := model.CheckRequired("client_id", clientID); err != nil {
			return web.Response{}, err
		}
		if err := h.engine.Store.ReleaseClient(ctx, clientID); err != nil {
			return web.Response{}, err
		}
		return rest.Deleted(clientID)
	}
	return web.Route{
		Method:     http.MethodDelete,
		Path:       "/v1/removed_clients",
		Action:     access.Administer,
		Handle:     handle,
		Parameters: []string{"client_id"},
	}
}
