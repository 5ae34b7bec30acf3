package signin

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Revoke has the issuer end the request's refresh token, as in RFC 7009, so that a copy of the cookies cannot
// renew itself. It does nothing if there is no such token, or if the issuer has no way to revoke one.
func (f *Flow) Revoke(r *http.Request) error {
	session, _ := get[Session](f.jar, r, sessionCookie)
	if session.RefreshToken == "" {
		return nil
	}
	// The call must be made even if the browser has gone.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), 10*time.Second)
	defer cancel()
	found, err := f.discover(ctx)
	if err != nil || found.Revocation == "" {
		return err
	}
	form := url.Values{"token": {session.RefreshToken}, "token_type_hint": {"refresh_token"}}
	if f.ClientSecret == "" {
		form.Set("client_id", f.ClientID)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, found.Revocation, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if f.ClientSecret != "" {
		request.SetBasicAuth(url.QueryEscape(f.ClientID), url.QueryEscape(f.ClientSecret))
	}
	response, err := f.HTTP.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("the revocation endpoint answered %s", response.Status)
	}
	return nil
}

// SignOutURL returns the page that ends the issuer's own session, or "" if it has none or is out of reach.
func (f *Flow) SignOutURL(r *http.Request) string {
	found, err := f.discover(r.Context())
	if err != nil {
		return ""
	}
	page, err := url.Parse(found.EndSession)
	if err != nil || (page.Scheme != "https" && page.Scheme != "http") {
		return ""
	}
	back := f.Home.JoinPath("signed-out").String()
	query := page.Query()
	query.Set("client_id", f.ClientID)
	query.Set("post_logout_redirect_uri", back)
	if session, _ := get[Session](f.jar, r, sessionCookie); session.IDToken != "" {
		query.Set("id_token_hint", session.IDToken)
	} else {
		// Cognito has its own name for the way back.
		query.Set("logout_uri", back)
	}
	page.RawQuery = query.Encode()
	return page.String()
}
