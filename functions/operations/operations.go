// Package operations serves /v1/operations, and /v1/data_keys, where an admin rotates the data key.
package operations

import (
	"context"
	"net/http"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type handlers struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Operations}
	h := handlers{engine: engine, resource: resource}
	retry := resource.Route(http.MethodPost, "/{id}/retry", access.Steer, h.retry)
	retry.Parameters = []string{"resend"}
	changes := []web.Route{
		retry,
		resource.Route(http.MethodPost, "/{id}/dismiss", access.Steer, h.actOnOperation(h.dismiss)),
		resource.Route(http.MethodPost, "/{id}/cancel", access.Steer, h.actOnOperation(engine.Cancel)),
		{Method: http.MethodPost, Path: "/v1/data_keys", Action: access.Administer, Handle: h.rotateDataKey},
	}
	for i := range changes {
		changes[i].NoBody = true
	}
	return append(changes,
		resource.Route(http.MethodGet, "", access.Read, resource.List),
		resource.Route(http.MethodGet, "/{id}", access.Read, resource.Fetch),
		resource.Route(http.MethodGet, "/{id}/request", access.ReadSecrets, h.request),
	)
}

// actOnOperation returns a handler that applies act to the operation in the path, and then shows it.
func (h handlers) actOnOperation(act func(context.Context, access.Caller, *model.Operation) error) web.Handler {
	return func(ctx context.Context, r *web.Request) (web.Response, error) {
		op, err := rest.Named[*model.Operation](ctx, h.engine.Store, r)
		if err != nil {
			return web.Response{}, err
		}
		if err := act(ctx, r.Caller, op); err != nil {
			return web.Response{}, err
		}
		return h.resource.Show(ctx, r, http.StatusOK, op)
	}
}

func (h handlers) retry(ctx context.Context, r *web.Request) (web.Response, error) {
	op, err := rest.Named[*model.Operation](ctx, h.engine.Store, r)
	if err != nil {
		return web.Response{}, err
	}
	resend, err := r.Flag("resend")
	if err != nil {
		return web.Response{}, err
	}
	mode := lifecycle.WakeOrResend
	if resend {
		mode = lifecycle.Resend
	} else if r.Query.Has("resend") {
		mode = lifecycle.OnlyWake
	}
	attempt, err := h.engine.Retry(ctx, r.Caller, op, mode)
	if err != nil {
		return web.Response{}, err
	}
	if attempt != nil {
		return rest.Accepted(attempt), nil
	}
	return h.resource.Show(ctx, r, http.StatusOK, op)
}

func (h handlers) dismiss(ctx context.Context, caller access.Caller, op *model.Operation) error {
	if err := caller.MayRetry(op); err != nil {
		return err
	}
	return h.engine.Operations.Dismiss(ctx, op)
}

func (h handlers) request(ctx context.Context, r *web.Request) (web.Response, error) {
	op, err := rest.Named[*model.Operation](ctx, h.engine.Store, r)
	if err != nil {
		return web.Response{}, err
	}
	if !r.Caller.SeesSecrets(op) {
		return web.Response{}, model.Refusal(model.AdminRole, "Only the owner and admins may read a request.")
	}
	request, err := h.engine.Operations.RequestOf(ctx, op)
	if err != nil {
		return web.Response{}, err
	}
	// A broker's credentials are never shown.
	request.Credentials.Value = osb.Credentials{}
	return web.JSON(http.StatusOK, request)
}

func (h handlers) rotateDataKey(ctx context.Context, _ *web.Request) (web.Response, error) {
	version, err := h.engine.Vault.Rotate(ctx)
	if err != nil {
		return web.Response{}, err
	}
	return web.JSON(http.StatusCreated, api.DataKey{Version: version})
}
