// Package platforms serves /v1/platforms, and /v1/credentials for their agents.
package platforms

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/auth"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/platform"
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
	patch := resource.Patch(a.patch, "regenerateCredentials", "revoke_old", "force")
	return append(resource.Collection(resource.Post(a.create), patch),
		resource.DeleteByQuery(),
		web.Route{
			Method:     http.MethodPut,
			Path:       "/v1/credentials",
			Action:     access.SetAgentLogin,
			Handle:     a.offerLogin,
			Parameters: []string{"force"},
		},
		web.Route{
			Method: http.MethodPut,
			Path:   "/v1/credentials/{id}/activate",
			Action: access.SetAgentLogin,
			Handle: a.activateLogin,
			NoBody: true,
		},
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

func (f fields) toPatch(labels []model.LabelChange) platform.Patch {
	return platform.Patch{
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
	body, err := rest.Creating[createBody](a.resource, r)
	if err != nil {
		return web.Response{}, err
	}
	platform, pair, err := a.engine.Platforms.Create(ctx, body.ID, body.toPatch(body.Labels.Changes()))
	if err != nil {
		return web.Response{}, err
	}
	return show(http.StatusCreated, platform, pair)
}

type patchBody struct {
	rest.Patch
	fields
	// Credentials lets the answer that has made them be sent back.
	Credentials osb.Credentials `json:"credentials"`
}

func (a api) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	renewal, renewalErr := renewalOf(r)
	force, forceErr := r.Flag("force")
	platform, body, err := rest.Patching[*model.Platform, patchBody](ctx, a.resource, r)
	if err := cmp.Or(renewalErr, forceErr, err); err != nil {
		return web.Response{}, err
	}
	if !keepsCredentials(platform, body.Credentials) {
		return web.Response{}, model.Invalid("The field credentials of a platform cannot be changed. " +
			"Add regenerateCredentials=true to get new ones.")
	}
	patch := body.toPatch(body.Labels)
	patch.Force = force
	pair, err := a.engine.Platforms.Update(ctx, platform, patch, renewal)
	if err != nil {
		return web.Response{}, err
	}
	return show(http.StatusOK, platform, pair)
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
