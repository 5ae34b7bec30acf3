package tenants

import (
	"context"
	"net/http"

	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

type identity struct {
	Subject string `json:"subject"`
	Role    string `json:"role"`
	// Tenant is whom this request acts as, and Tenants whom the token could act as.
	Tenant   string   `json:"tenant,omitempty"`
	Tenants  []string `json:"tenants,omitempty"`
	ClientID string   `json:"client_id,omitempty"`
	// Advice is for a caller who can do nothing as yet.
	Advice string `json:"advice,omitempty"`
}

// whoami also answers a token that has no role or has not chosen its tenant, because its bearer needs that most.
func whoami(_ context.Context, r *web.Request) (web.Response, error) {
	caller := r.Caller
	shown := identity{
		Subject:  caller.Subject,
		Tenant:   caller.Tenant,
		Tenants:  r.Identity.Tenants(),
		ClientID: r.Identity.ClientID(),
	}
	switch {
	case caller.Platform != nil:
		shown.Role = "platform"
	case caller.Admin:
		shown.Role = "admin"
	case caller.Reader:
		shown.Role = "reader"
	case caller.Tenant != "":
		shown.Role = "tenant"
	default:
		shown.Role = "none"
		shown.Advice = r.Identity.Advice(model.AdminRole | model.ReaderRole | model.TenantRole)
	}
	return web.JSON(http.StatusOK, shown)
}
