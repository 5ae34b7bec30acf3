package signin

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/tidwall/gjson"
	"golang.org/x/oauth2"

	"servicemanager/shared/model"
)

// endpoints is the part of an issuer's OpenID configuration that the console uses.
type endpoints struct {
	Authorization string `json:"authorization_endpoint"`
	Token         string `json:"token_endpoint"`
	EndSession    string `json:"end_session_endpoint"`
	Revocation    string `json:"revocation_endpoint"`
}

// discover returns the issuer's endpoints, which it asks for once. They are the same for every person.
func (f *Flow) discover(ctx context.Context) (*endpoints, error) {
	if known := f.endpoints.Load(); known != nil {
		return known, nil
	}
	// The API lets an issuer spell its own name differently from the setting, so the console does too.
	ctx = oidc.InsecureIssuerURLContext(oidc.ClientContext(ctx, f.HTTP), f.IssuerURL)
	provider, err := oidc.NewProvider(ctx, f.IssuerURL)
	found := &endpoints{}
	if err == nil {
		err = provider.Claims(found)
	}
	if err != nil {
		return nil, unreachable(err)
	}
	if found.Authorization == "" {
		return nil, &Error{Description: "The issuer has no page for people to sign in: " +
			"its OpenID configuration lacks an authorization_endpoint."}
	}
	f.endpoints.Store(found)
	return found, nil
}

// client returns the console as an OAuth client, and the context that its calls need.
func (f *Flow) client(ctx context.Context) (context.Context, *oauth2.Config, error) {
	found, err := f.discover(ctx)
	if err != nil {
		return ctx, nil, err
	}
	// The style is fixed, because the library would otherwise try both, and a code can be presented only once.
	style := oauth2.AuthStyleInParams
	if f.ClientSecret != "" {
		style = oauth2.AuthStyleInHeader
	}
	return oidc.ClientContext(ctx, f.HTTP), &oauth2.Config{
		ClientID:     f.ClientID,
		ClientSecret: f.ClientSecret,
		Scopes:       f.Scopes,
		RedirectURL:  f.Home.JoinPath("callback").String(),
		Endpoint:     oauth2.Endpoint{AuthURL: found.Authorization, TokenURL: found.Token, AuthStyle: style},
	}, nil
}

func unreachable(cause error) *Error {
	return &Error{Description: "The issuer that signs people in is busy, or could not be reached.", Cause: cause}
}

// busyErrors are the codes by which an issuer says that it may give the token later.
var busyErrors = []string{"", "temporarily_unavailable", "server_error", "slow_down", "too_many_requests"}

// tokenFailure explains why the token endpoint gave no token. The result has a Cause unless the issuer has refused.
func tokenFailure(err error) *Error {
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure
	}
	answer, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return unreachable(err)
	}
	status := answer.Response.StatusCode
	isBusy := status >= http.StatusInternalServerError || status == http.StatusTooManyRequests
	if isBusy || slices.Contains(busyErrors, answer.ErrorCode) {
		// The body is left out, because nothing says that it holds no secret.
		return unreachable(fmt.Errorf("the token endpoint answered %s", answer.Response.Status))
	}
	return refusedBy(answer.ErrorCode, answer.ErrorDescription)
}

func refusedBy(code, description string) *Error {
	const maxBytes = 500
	words := model.Clip(strings.TrimSpace(code+". "+description), maxBytes)
	return &Error{Description: "The issuer refused the sign-in: " + words, code: model.Clip(code, maxBytes)}
}

// takeIDToken notes what the ID token calls the person. The token is not checked, because it came
// straight from the issuer and the name is only shown.
func (s *Session) takeIDToken(token *oauth2.Token) {
	const maxBytes = 100
	idToken, _ := token.Extra("id_token").(string)
	_, rest, _ := strings.Cut(idToken, ".")
	payload, _, _ := strings.Cut(rest, ".")
	text, _ := base64.RawURLEncoding.DecodeString(payload)
	claims := gjson.ParseBytes(text).Map()
	s.Name = model.Clip(cmp.Or(claims["email"].Str, claims["preferred_username"].Str, claims["name"].Str), maxBytes)
	// Cognito signs out without it, so its people's requests need not carry it.
	if !claims["cognito:username"].Exists() {
		s.IDToken = idToken
	}
}
