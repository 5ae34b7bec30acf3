package auth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// PostToTokenEndpoint sends a form to the issuer's token endpoint, with the Authorization header unless
// that is empty. It follows no redirect, which would take a client's secret somewhere else.
func (a *Authenticator) PostToTokenEndpoint(
	ctx context.Context, authorization string, form url.Values,
) (*http.Response, error) {
	issuer := a.bearer.keys
	endpoint, err := issuer.tokenEndpoint(ctx)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Accept", "application/json")
	if authorization != "" {
		request.Header.Set("Authorization", authorization)
	}
	client := *issuer.client
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client.Do(request)
}

// tokenEndpoint returns the URL that the issuer's discovery document names. It is cached with the keys.
func (k *issuerKeys) tokenEndpoint(ctx context.Context) (string, error) {
	asked := time.Now()
	set := k.latest.Load()
	if set == nil || set.tokenURL == "" || !asked.Before(set.staleAt) {
		set = k.refresh(ctx, asked)
	}
	if set.tokenURL == "" {
		return "", cmp.Or(set.err, errors.New("the issuer's discovery document has no token_endpoint"))
	}
	if strings.HasPrefix(k.url, "https:") && !strings.HasPrefix(set.tokenURL, "https:") {
		return "", errors.New("the issuer's token_endpoint does not use HTTPS")
	}
	return set.tokenURL, nil
}
