// Package platforms serves /v1/platforms, and /v1/credentials for their agents.
package platforms

import (
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/present"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type api struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Platforms}
	a := api{engine: engine, resource: resource}
	loginRoute := func(path string, handle web.Handler) web.Route {
		return web.Route{Method: http.MethodPut, Path: path, Action: access.SetAgentLogin, Handle: handle}
	}
	return append(resource.Collection(a.create, a.patch),
		resource.Route(http.MethodDelete, "", access.Write, resource.DeleteMatches),
		loginRoute("/v1/credentials", a.offerLogin),
		loginRoute("/v1/credentials/{id}/activate", a.activateLogin),
	)
}

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	Name         model.Optional[string] `json:"name"`
	Type         model.Optional[string] `json:"type"`
	Description  model.Optional[string] `json:"description"`
	AdoptUnknown model.Optional[bool]   `json:"adopt_unknown"`
	Suspended    model.Optional[bool]   `json:"suspended"`
}

func (f fields) toPatch(labels []model.LabelChange) lifecycle.PlatformPatch {
	return lifecycle.PlatformPatch{
		Name:         f.Name,
		Type:         f.Type,
		Description:  f.Description,
		AdoptUnknown: f.AdoptUnknown,
		Suspended:    f.Suspended,
		Labels:       labels,
	}
}

type createBody struct {
	rest.Create
	fields
}

func (a api) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := web.Decode[createBody](r)
	if err != nil {
		return web.Response{}, err
	}
	platform, pair, err := a.engine.CreatePlatform(ctx, body.ID, body.toPatch(body.Labels.Changes()))
	if err != nil {
		return web.Response{}, err
	}
	return show(http.StatusCreated, platform, pair)
}

type patchBody struct {
	rest.Patch
	fields
}

func (a api) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	regenerate, err := r.Flag("regenerateCredentials")
	if err != nil {
		return web.Response{}, err
	}
	platform, body, err := rest.Patching[*model.Platform, patchBody](ctx, a.engine.Store, r)
	if err != nil {
		return web.Response{}, err
	}
	pair, err := a.engine.UpdatePlatform(ctx, platform, body.toPatch(body.Labels), regenerate)
	if err != nil {
		return web.Response{}, err
	}
	return show(http.StatusOK, platform, pair)
}

// show answers with the platform, and with its credentials if this request made a pair.
func show(status int, platform *model.Platform, pair *osb.BasicCredentials) (web.Response, error) {
	view := present.PlatformOf(platform, platform.LastOperation)
	if pair != nil {
		view.Credentials = &osb.Credentials{Basic: pair}
	}
	return web.JSON(status, view)
}
