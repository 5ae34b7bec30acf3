// Package auth finds out who is calling: the bearer of an OIDC token, or a platform with basic credentials.
package auth

import (
	"context"
	"net/http"
	"strings"

	"golang.org/x/crypto/bcrypt"

	"servicemanager/shared/cleartext"
	"servicemanager/shared/model"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
)

// Authenticator is safe for concurrent use.
type Authenticator struct {
	bearer  *bearer
	clients *clients
	basic   *basic
}

// New returns an authenticator that reaches the issuer through the transport.
func New(s settings.Settings, st *store.Store, transport http.RoundTripper) *Authenticator {
	client := &http.Client{Transport: cleartext.Guard{Next: transport, AllowHTTP: s.AllowHTTP}}
	return &Authenticator{
		bearer:  &bearer{settings: &s, keys: &issuerKeys{url: s.IssuerURL, client: client}},
		clients: &clients{store: st},
		basic:   &basic{store: st, compare: bcrypt.CompareHashAndPassword},
	}
}

// Identify returns Unauthorized for bad credentials, and Unavailable if it cannot tell. It
// returns Forbidden if the request chooses a tenant that its token does not name.
func (a *Authenticator) Identify(ctx context.Context, r *http.Request) (Identity, error) {
	if username, password, ok := r.BasicAuth(); ok {
		caller, err := a.basic.verify(ctx, username, password)
		return Identity{Caller: caller}, err
	}
	scheme, raw, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "bearer") {
		return Identity{}, unauthorized(
			"The request needs an Authorization header with a bearer token, or a platform's basic credentials.")
	}
	token, err := a.bearer.verify(ctx, strings.TrimSpace(raw))
	if err != nil {
		return Identity{}, err
	}
	token, err = a.clients.apply(ctx, token)
	if err != nil {
		return Identity{}, err
	}
	// API Gateway joins the values of a repeated header in this way, so neither runtime picks one of them.
	choice := strings.Join(r.Header.Values(TenantHeader), ",")
	return identityOf(token, choice, a.bearer.settings)
}

func unauthorized(format string, args ...any) error {
	return model.Errorf(model.Unauthorized, format, args...)
}
