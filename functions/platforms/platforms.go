// Package platforms serves /v1/platforms, and /v1/credentials for their agents.
package platforms

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/auth"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/platform"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/present"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type handlers struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Platforms}
	h := handlers{engine: engine, resource: resource}
	patch := resource.Patch(h.patch, "regenerateCredentials", "revoke_old", "force")
	return append(resource.Collection(resource.Post(h.create), patch),
		resource.DeleteByQuery(),
		web.Route{
			Method:     http.MethodPut,
			Path:       "/v1/credentials",
			Action:     access.SetAgentLogin,
			Handle:     h.offerLogin,
			Parameters: []string{"force"},
		},
		web.Route{
			Method: http.MethodPut,
			Path:   "/v1/credentials/{id}/activate",
			Action: access.SetAgentLogin,
			Handle: h.activateLogin,
			NoBody: true,
		},
	)
}

type createBody struct {
	api.Create
	api.PlatformFields
}

func (h handlers) create(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := rest.Creating[createBody](h.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	patch := platform.Patch{PlatformFields: body.PlatformFields, Labels: body.Labels.Changes()}
	created, pair, err := h.engine.Platforms.Create(ctx, body.ID, patch)
	if err != nil {
		return web.Response{}, err
	}
	return show(http.StatusCreated, created, pair)
}

type patchBody struct {
	rest.Patch
	api.PlatformFields
	// Credentials lets the answer that has made them be sent back.
	Credentials osb.Credentials `json:"credentials"`
}

func (h handlers) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	renewal, renewalErr := renewalOf(r)
	force, forceErr := r.Flag("force")
	stored, body, err := rest.Patching[*model.Platform, patchBody](ctx, h.resource, r)
	if err := cmp.Or(renewalErr, forceErr, err); err != nil {
		return web.Response{}, err
	}
	if !keepsCredentials(stored, body.Credentials) {
		return web.Response{}, model.Invalid("The field credentials of a platform cannot be changed. " +
			"Add regenerateCredentials=true to get new ones.")
	}
	patch := platform.Patch{PlatformFields: body.PlatformFields, Labels: body.Labels, Force: force}
	pair, err := h.engine.Platforms.Update(ctx, stored, patch, renewal)
	if err != nil {
		return web.Response{}, err
	}
	return show(http.StatusOK, stored, pair)
}

func renewalOf(r *web.Request) (renewal platform.Renewal, err error) {
	renewal.Regenerate, err = r.Flag("regenerateCredentials")
	if err != nil {
		return renewal, err
	}
	renewal.RevokeOld, err = r.Flag("revoke_old")
	if renewal.RevokeOld && !renewal.Regenerate {
		return renewal, model.Invalid("The parameter revoke_old needs regenerateCredentials=true. Nothing was changed.")
	}
	return renewal, err
}

// keepsCredentials reports whether a patch gives none, or a pair that the platform has.
func keepsCredentials(platform *model.Platform, given osb.Credentials) bool {
	pair := *cmp.Or(given.Basic, &osb.BasicCredentials{})
	isOwn := auth.Matches(platform.Login, pair) || auth.Matches(platform.NextLogin, pair)
	isOnlyBasic := given.Token == "" && given.TLS == nil
	return isOnlyBasic && (isOwn || pair == osb.BasicCredentials{})
}

// show answers with the platform, and with its credentials if this request made a pair.
func show(status int, platform *model.Platform, pair *osb.BasicCredentials) (web.Response, error) {
	view := present.PlatformOf(platform, platform.LastOperation)
	if pair != nil {
		view.Credentials = &osb.Credentials{Basic: pair}
	}
	response, err := web.JSON(status, view)
	response.Header = rest.HeaderOf(platform)
	return response, err
}
