package testissuer

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"

	"golang.org/x/oauth2"
)

// These are the console's client, which must authenticate.
const (
	ConsoleID     = "console"
	ConsoleSecret = "s3cr3t-of-the-console"
)

// Person signs in with the authorization code flow, and without a page.
type Person struct {
	// Claims are those of the access token.
	Claims string
	// ExpiresIn is what the issuer says of that token, in seconds.
	ExpiresIn int
	// Renewals counts the uses of the refresh token. Once IsRevoked is set, they are refused.
	Renewals  atomic.Int64
	IsRevoked atomic.Bool
	// Reuses counts the codes and the refresh tokens that have come a second time.
	Reuses atomic.Int64
	// Trouble, if set, answers each request for a token in place of the issuer, which keeps the grant.
	Trouble atomic.Pointer[http.HandlerFunc]
}

type pendingCode struct {
	person    *Person
	challenge string
}

// Admit lets a person sign in under a login_hint. The empty hint is for a sign-in that gives none.
func (i *Issuer) Admit(hint string, person *Person) { i.people.Store(hint, person) }

func (i *Issuer) serveSignIn(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	back := url.Values{"state": {query.Get("state")}}
	person, isKnown := i.people.Load(query.Get("login_hint"))
	if isKnown && query.Get("client_id") == ConsoleID && query.Get("code_challenge_method") == "S256" {
		back.Set("code", rand.Text())
		i.grants.Store(back.Get("code"), pendingCode{person.(*Person), query.Get("code_challenge")})
	} else {
		back.Set("error", "access_denied")
	}
	http.Redirect(w, r, query.Get("redirect_uri")+"?"+back.Encode(), http.StatusFound)
}

// servePersonsToken redeems a code or a refresh token. Each can be used once.
func (i *Issuer) servePersonsToken(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	given := r.PostFormValue("code") + r.PostFormValue("refresh_token")
	found, _ := i.grants.LoadAndDelete(given)
	grant, isKnown := found.(pendingCode)
	if isKnown && grant.person.Trouble.Load() != nil {
		i.grants.Store(given, grant)
		(*grant.person.Trouble.Load())(w, r)
		return
	}
	if isKnown {
		i.used.Store(given, grant.person)
	} else if person, wasUsed := i.used.Load(given); wasUsed {
		person.(*Person).Reuses.Add(1)
	}
	isRenewal := isKnown && grant.challenge == ""
	isProven := isRenewal || oauth2.S256ChallengeFromVerifier(r.PostFormValue("code_verifier")) == grant.challenge
	_, secret, _ := r.BasicAuth()
	if !isProven || secret != ConsoleSecret || grant.person.IsRevoked.Load() {
		w.WriteHeader(http.StatusBadRequest)
		_, _ = fmt.Fprint(w, `{"error":"invalid_grant"}`)
		return
	}
	if isRenewal {
		grant.person.Renewals.Add(1)
	}
	refreshToken := rand.Text()
	i.grants.Store(refreshToken, pendingCode{person: grant.person})
	idToken := "e30." + base64.RawURLEncoding.EncodeToString([]byte(`{"email":"someone@example.com"}`)) + ".c2ln"
	_, _ = fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":%d,"refresh_token":%q,"id_token":%q}`,
		i.Token(grant.person.Claims), grant.person.ExpiresIn, refreshToken, idToken)
}

// serveRevocation ends a refresh token, as RFC 7009 says.
func (i *Issuer) serveRevocation(w http.ResponseWriter, r *http.Request) {
	if _, secret, _ := r.BasicAuth(); secret != ConsoleSecret {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	i.grants.Delete(r.PostFormValue("token"))
}
