// Package signin signs people in with the authorization code flow and PKCE, and keeps their
// tokens in sealed cookies. The server stores nothing about anyone.
package signin

import (
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"sync/atomic"
)

// ErrSignedOut means that a request has no session, or one that has ended.
var ErrSignedOut = errors.New("there is no session")

// Error says why a sign-in failed, in words for the person. It has a Cause if trying again may help.
type Error struct {
	Description string
	Cause       error
	// code is that of the issuer's refusal, if there was one.
	code string
}

func (e *Error) Error() string { return e.Description }

// Config describes the console as a client of the issuer.
type Config struct {
	// Home is the URL of the console's first page.
	Home                   *url.URL
	IssuerURL              string
	ClientID, ClientSecret string
	Scopes                 []string
	// Audience is sent with the request for a code, if it is set.
	Audience string
	// Key seals the cookies.
	Key  string
	HTTP *http.Client
	Log  *slog.Logger
}

// Flow signs people in and out. It is safe for concurrent use.
type Flow struct {
	Config
	jar       jar
	endpoints atomic.Pointer[endpoints]
	renewals  renewals
}

// New returns a flow. It does not call the issuer until someone signs in.
func New(config Config) (*Flow, error) {
	cookies, err := newJar(config.Key, config.Home)
	return &Flow{Config: config, jar: cookies}, err
}

// Hide returns a text in place of a secret, for a page of one person's. Only Reveal can read it.
func (f *Flow) Hide(person, secret string) string { return seal(f.jar, "secret of "+person, secret) }

// Reveal reports false unless Hide has made the text for that person.
func (f *Flow) Reveal(person, text string) (secret string, ok bool) {
	return open[string](f.jar, "secret of "+person, text)
}
