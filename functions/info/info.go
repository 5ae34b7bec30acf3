// Package info serves the public routes. On AWS it also answers the unknown ones.
package info

import (
	"context"
	// The go:embed directive of OpenAPI needs this import.
	_ "embed"
	"errors"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/present"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/version"
	"servicemanager/shared/web"
)

// OpenAPI describes every route.
//
//go:embed openapi.yaml
var OpenAPI []byte

const (
	infoPath    = "/v1/info"
	healthPath  = "/v1/monitor/health"
	openAPIPath = "/v1/openapi.yaml"
)

type handlers struct {
	engine *lifecycle.Engine
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	h := handlers{engine: engine}
	return []web.Route{
		{Method: http.MethodGet, Path: "/", Action: access.Public, Handle: root},
		{Method: http.MethodGet, Path: infoPath, Action: access.Public, Handle: h.info},
		{Method: http.MethodGet, Path: healthPath, Action: access.Public, Handle: h.health},
		{Method: http.MethodGet, Path: openAPIPath, Action: access.Public, Handle: openAPI},
	}
}

func root(context.Context, *web.Request) (web.Response, error) {
	links := api.Links{OpenAPI: openAPIPath, Health: healthPath, Info: infoPath}
	return web.JSON(http.StatusOK, api.Root{Name: "Service Manager", Version: version.String(), Links: links})
}

func (h handlers) info(context.Context, *web.Request) (web.Response, error) {
	info := api.Info{IssuerURL: h.engine.Settings.IssuerURL, BasicAuth: true, Version: version.String()}
	info.PlatformAliases = h.engine.Settings.PlatformAliases
	return web.JSON(http.StatusOK, info)
}

func (h handlers) health(ctx context.Context, _ *web.Request) (web.Response, error) {
	body := api.Health{Status: "UP"}
	code := http.StatusOK
	progress, err := h.checkStorage(ctx)
	if err == nil {
		body.Details.Migration = &api.Migration{
			Status:  string(progress.Stage),
			Format:  layout.Format,
			Percent: progress.Percent(),
		}
	} else {
		h.engine.Log.ErrorContext(ctx, "storage is down", "error", err)
		shown, ok := errors.AsType[*model.Error](err)
		if !ok {
			shown = model.Errorf(model.Unavailable, "The storage cannot be read.")
		}
		body.Status = "DOWN"
		body.ErrorBody = new(present.ErrorOf(shown))
		code = http.StatusServiceUnavailable
	}
	body.Details.Storage.Status = body.Status
	return web.JSON(code, body)
}

// checkStorage also reads the key ring, because a newer release marks that with its format.
func (h handlers) checkStorage(ctx context.Context) (store.Migration, error) {
	s := h.engine.Store
	if _, err := s.KeyRing(ctx); err != nil {
		return store.Migration{}, err
	}
	if err := s.RequireWhole(ctx); err != nil {
		return store.Migration{}, err
	}
	if err := s.CheckWritable(ctx); err != nil {
		const text = "The storage can be read, but writes to it are failing. The log has the cause."
		return store.Migration{}, errors.Join(model.Errorf(model.Unavailable, text), err)
	}
	return s.Migration(ctx)
}

func openAPI(context.Context, *web.Request) (web.Response, error) {
	return web.Response{
		Status: http.StatusOK,
		Header: http.Header{"Content-Type": {"application/yaml"}},
		Body:   OpenAPI,
	}, nil
}
