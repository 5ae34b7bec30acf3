package tenants

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"servicemanager/functions/tenants/tokencache"
	"servicemanager/shared/web"
)

// grant is OAuth's answer to a request for a token.
type grant struct {
	Token     string `json:"access_token"`
	Type      string `json:"token_type"`
	ExpiresIn int64  `json:"expires_in,omitempty"`
	Scope     string `json:"scope,omitempty"`
}

// token answers in OAuth's shapes and not in the API's, because OAuth libraries call it.
func (h handlers) token(ctx context.Context, r *web.Request) (web.Response, error) {
	body, err := r.Text()
	if err != nil {
		return web.Response{}, err
	}
	form, refusal := tokenForm(string(body), r.Query)
	if refusal != nil {
		return refuse(refusal)
	}
	s := &h.engine.Settings
	cache := tokencache.Cache{
		Issuer:  r.Auth,
		Realm:   fmt.Sprintf("%q %q %q %q", s.IssuerURL, s.Audiences, s.RolesClaims, s.TenantClaim),
		Store:   h.engine.Store,
		Vault:   h.engine.Vault,
		Log:     h.engine.Log,
		Flights: h.flights,
	}
	token, err := cache.Get(ctx, tokencache.NewRequest(r.Request, form))
	if refusal, ok := errors.AsType[*tokencache.Refusal](err); ok {
		return refuse(refusal)
	}
	if err != nil {
		return web.Response{}, err
	}
	answer := grant{Token: token.Value, Type: token.Type, Scope: token.Scope}
	if !token.ExpiresAt.IsZero() {
		answer.ExpiresIn = max(int64(time.Until(token.ExpiresAt).Round(time.Second).Seconds()), 1)
	}
	return web.JSON(http.StatusOK, answer)
}

// tokenForm reads a client-credentials request. The query adds what the body lacks, so that a client
// which sends no scope, as the SAP BTP operator does, can be given one in its URL.
func tokenForm(body string, query url.Values) (url.Values, *tokencache.Refusal) {
	invalid := func(code, description string) (url.Values, *tokencache.Refusal) {
		return nil, &tokencache.Refusal{Status: http.StatusBadRequest, Code: code, Description: description}
	}
	// A semicolon is ordinary text here, as it is in a query.
	form, err := url.ParseQuery(strings.ReplaceAll(strings.TrimSpace(body), ";", "%3B"))
	if err != nil {
		// The parser's error would quote a piece of the body, which may be the secret.
		return invalid("invalid_request", "The body has a % that begins no escape. Write it as %25.")
	}
	if query.Has("client_secret") {
		return invalid("invalid_request", "The client_secret must not be in the URL. Send it in the body.")
	}
	for name, values := range query {
		if !form.Has(name) {
			form[name] = values
		}
	}
	switch grants := form["grant_type"]; {
	case len(grants) == 0:
		return invalid("invalid_request", "The body must be a URL-encoded form with grant_type=client_credentials.")
	case !slices.Equal(grants, []string{"client_credentials"}):
		return invalid("unsupported_grant_type",
			"The only grant_type here is client_credentials. For any other, ask the issuer that /v1/info names.")
	}
	return form, nil
}

func refuse(refusal *tokencache.Refusal) (web.Response, error) {
	response, err := web.JSON(refusal.Status, refusal)
	response.Header = http.Header{}
	if refusal.Status == http.StatusUnauthorized {
		response.Header.Set("Www-Authenticate", `Basic realm="service-manager"`)
	}
	if !refusal.RetryAt.IsZero() {
		response.Header.Set("Retry-After", web.SecondsUntil(refusal.RetryAt))
	}
	return response, err
}
