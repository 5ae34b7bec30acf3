// Package info serves the public routes. On AWS it also answers the unknown ones.
package info

import (
	"context"
	// The go:embed directive of OpenAPI needs this import.
	_ "embed"
	"errors"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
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

type api struct {
	engine *lifecycle.Engine
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	a := api{engine: engine}
	return []web.Route{
		{Method: http.MethodGet, Path: "/", Action: access.Public, Handle: root},
		{Method: http.MethodGet, Path: infoPath, Action: access.Public, Handle: a.info},
		{Method: http.MethodGet, Path: healthPath, Action: access.Public, Handle: a.health},
		{Method: http.MethodGet, Path: openAPIPath, Action: access.Public, Handle: openAPI},
	}
}

type links struct {
	OpenAPI string `json:"openapi"`
	Health  string `json:"health"`
	Info    string `json:"info"`
}

// root tells someone who has only the stack's URL what this is, and where to go next.
func root(context.Context, *web.Request) (web.Response, error) {
	return web.JSON(http.StatusOK, struct {
		Name    string `json:"name"`
		Version string `json:"version"`
		Links   links  `json:"links"`
	}{"Service Manager", version.String(), links{OpenAPI: openAPIPath, Health: healthPath, Info: infoPath}})
}

func (a api) info(context.Context, *web.Request) (web.Response, error) {
	return web.JSON(http.StatusOK, struct {
		IssuerURL string `json:"token_issuer_url"`
		BasicAuth bool   `json:"token_basic_auth"`
		Version   string `json:"version"`
	}{a.engine.Settings.IssuerURL, true, version.String()})
}

type status struct {
	Status string `json:"status"`
}

// migration shows how far the stored data is on its way to this release's format. It gives
// no number of records, because anyone may read it.
type migration struct {
	Status  store.Stage `json:"status"`
	Format  int         `json:"format"`
	Percent int         `json:"percent"`
}

type health struct {
	status
	Details struct {
		Storage   status     `json:"storage"`
		Migration *migration `json:"migration,omitempty"`
	} `json:"details"`
	*web.ErrorBody
}

func (a api) health(ctx context.Context, _ *web.Request) (web.Response, error) {
	body := health{status: status{"UP"}}
	code := http.StatusOK
	progress, err := a.checkStorage(ctx)
	if err == nil {
		body.Details.Migration = &migration{Status: progress.Stage, Format: store.Format, Percent: progress.Percent()}
	} else {
		a.engine.Log.ErrorContext(ctx, "storage is down", "error", err)
		shown, ok := errors.AsType[*model.Error](err)
		if !ok {
			shown = model.Errorf(model.Unavailable, "The storage cannot be read.")
		}
		body.Status = "DOWN"
		body.ErrorBody = new(web.BodyOf(shown))
		code = http.StatusServiceUnavailable
	}
	body.Details.Storage = body.status
	return web.JSON(code, body)
}

// checkStorage also reads the key ring, because a newer release marks that with its format.
func (a api) checkStorage(ctx context.Context) (store.Migration, error) {
	s := a.engine.Store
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
