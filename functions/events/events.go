// Package events serves /v1/events, the audit trail. It has no route that changes anything.
package events

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/present"
	"servicemanager/shared/query"
	"servicemanager/shared/rest"
	"servicemanager/shared/store/list"
	"servicemanager/shared/vault"
	"servicemanager/shared/web"
)

type handlers struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Events}
	h := handlers{engine: engine, resource: resource}
	return []web.Route{
		resource.Route(http.MethodGet, "", access.Read, h.list),
		resource.Route(http.MethodGet, "/{id}", access.Read, h.fetch),
	}
}

func (h handlers) list(ctx context.Context, r *web.Request) (web.Response, error) {
	if r.Query.Has("after") {
		return h.follow(ctx, r)
	}
	return h.resource.List(ctx, r)
}

func (h handlers) fetch(ctx context.Context, r *web.Request) (web.Response, error) {
	id := r.PathValue("id")
	listing, err := r.Caller.Listing(ctx, h.engine.Store, model.Events)
	if err != nil {
		return web.Response{}, err
	}
	listing.Query = query.Query{query.Where(model.Events, "id", id)}
	page, err := list.ReadPage(ctx, h.engine.Store, listing, "", 1)
	if err != nil {
		return web.Response{}, err
	}
	if len(page.Items) == 0 {
		return web.Response{}, model.Missing(model.Events, id)
	}
	return web.JSON(http.StatusOK, present.EventOf(page.Items[0].(*model.Event)))
}

// cursorPlace binds a cursor to no caller, so that a follower can change its client. A cursor is sealed
// because it shows when anyone's latest event was.
var cursorPlace = vault.Place{Kind: model.Events, Field: "cursor"}

func (h handlers) follow(ctx context.Context, r *web.Request) (web.Response, error) {
	for _, name := range []string{"token", "page", "pageSize"} {
		if r.Param(name) != "" {
			return web.Response{}, model.Invalid("The parameter after takes the place of %s. Leave that out.", name)
		}
	}
	if order := r.Param("order"); order != "" && order != "asc" {
		return web.Response{}, model.Invalid("With the parameter after, the oldest come first. Leave order out.")
	}
	limit, err := rest.PageSize(r)
	if err != nil {
		return web.Response{}, err
	}
	listing, err := h.resource.Listing(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	from, err := h.openCursor(ctx, r.Param("after"))
	if err != nil {
		return web.Response{}, err
	}
	events, next, err := list.Follow(ctx, h.engine.Store, listing, from, limit)
	if err != nil {
		return web.Response{}, err
	}
	sealed, err := h.engine.Vault.Seal(ctx, cursorPlace, []byte(next))
	if err != nil {
		return web.Response{}, err
	}
	feed := api.Feed{Cursor: base64.RawURLEncoding.EncodeToString(sealed), Items: []api.Event{}}
	for _, e := range events {
		feed.Items = append(feed.Items, present.EventOf(e.(*model.Event)))
	}
	return web.JSON(http.StatusOK, feed)
}

func (h handlers) openCursor(ctx context.Context, cursor string) (position string, err error) {
	invalid := model.Invalid("The parameter after is no cursor of this trail. " +
		"Give the cursor of an earlier answer, or an empty value to start at the beginning.")
	sealed, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil {
		return "", invalid
	}
	text, err := h.engine.Vault.Open(ctx, cursorPlace, sealed)
	if errors.Is(err, vault.ErrNotAuthentic) {
		return "", invalid
	}
	return string(text), err
}
