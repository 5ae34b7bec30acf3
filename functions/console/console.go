// Package console serves the web console. It is a client of the public API, which it calls with each
// person's own token, so it can do nothing that they cannot.
package console

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/signin"
	"servicemanager/shared/cleartext"
)

// Path is where the console is on its host.
const Path = page.Root

// New returns the console. It reaches the API and the issuer through the transport.
func New(s Settings, transport http.RoundTripper, log *slog.Logger) (http.Handler, error) {
	const shortestKey = 32
	home, err := s.home()
	if err != nil {
		return nil, fmt.Errorf("SM_CONSOLE_URL: %w", err)
	}
	if s.ClientID != "" && len(s.Key) < shortestKey {
		return nil, errors.New("SM_CONSOLE_KEY: expected at least 32 random characters")
	}
	flow, err := signin.New(signin.Config{
		Home:         home,
		IssuerURL:    s.IssuerURL,
		ClientID:     s.ClientID,
		ClientSecret: s.ClientSecret,
		Scopes:       strings.Fields(strings.ReplaceAll(s.Scopes, ",", " ")),
		Audience:     s.Audience,
		Key:          s.Key + s.SecretPath,
		HTTP:         &http.Client{Transport: cleartext.Guard{Next: transport, AllowHTTP: s.AllowHTTP}},
		Log:          log,
	})
	if err != nil {
		return nil, err
	}
	return page.NewHandler(page.Config{
		SignIn:       flow,
		APIURL:       s.APIURL,
		PublicAPIURL: cmp.Or(s.PublicAPIURL, s.APIURL),
		HTTP: &http.Client{
			Transport: transport,
			// The API never redirects, and a token must go nowhere else.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		Log: log,
	}, routes()), nil
}
