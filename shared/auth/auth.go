// Package auth finds out who is calling: the bearer of an OIDC token, or a platform with basic credentials.
package auth

import (
	"context"
	"net/http"
	"strings"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
)

// Authenticator is safe for concurrent use.
type Authenticator struct {
	bearer *bearer
	basic  *basic
}

// New returns an authenticator that reaches the issuer through the client.
func New(s settings.Settings, st *store.Store, client *http.Client) *Authenticator {
	return &Authenticator{
		bearer: &bearer{settings: s, keys: &issuerKeys{url: s.IssuerURL, client: client}},
		basic:  &basic{store: st},
	}
}

// Authenticate returns Unauthorized for bad credentials, and Unavailable if it cannot tell.
func (a *Authenticator) Authenticate(ctx context.Context, r *http.Request) (access.Caller, error) {
	if username, password, ok := r.BasicAuth(); ok {
		return a.basic.verify(ctx, username, password)
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "bearer") {
		return access.Caller{}, unauthorized(
			"The request needs an Authorization header with a bearer token, or a platform's basic credentials.")
	}
	return a.bearer.verify(ctx, strings.TrimSpace(token))
}

func unauthorized(format string, args ...any) error {
	return model.Errorf(model.Unauthorized, format, args...)
}
