package tenants

import (
	"context"
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

// whoami also answers a token that has no role or has not chosen its tenant, because its bearer needs that most.
func whoami(_ context.Context, r *web.Request) (web.Response, error) {
	caller := r.Caller
	shown := api.Identity{
		Subject:  caller.Subject,
		Tenant:   caller.Tenant,
		Tenants:  r.Identity.Tenants(),
		ClientID: r.Identity.ClientID(),
	}
	switch {
	case caller.Platform != nil:
		shown.Role = api.PlatformRole
	case caller.Admin:
		shown.Role = api.AdminRole
	case caller.Reader:
		shown.Role = api.ReaderRole
	case caller.Tenant != "":
		shown.Role = api.TenantRole
	default:
		shown.Role = api.NoRole
		shown.Advice = r.Identity.Advice(model.AdminRole | model.ReaderRole | model.TenantRole)
	}
	return web.JSON(http.StatusOK, shown)
}
