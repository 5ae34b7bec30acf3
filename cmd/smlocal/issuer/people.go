package issuer

import (
	"crypto/rand"
	"crypto/subtle"
	_ "embed"
	"html/template"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
)

// This file has the authorization code flow, by which a person signs in to the console.

const (
	// ConsoleClientID is the console's client. It has no secret.
	ConsoleClientID  = "console"
	codeLife         = time.Minute
	personsTokenLife = 5 * time.Minute
	refreshTokenLife = 12 * time.Hour
)

//go:embed sign-in.html
var signInHTML string

var signInPage = template.Must(template.New("").Parse(signInHTML))

// people holds what the code flow needs. Loopback is open to every local user and every web page,
// so only a request that has the key gets a code.
type people struct {
	key         string
	redirectURL string

	codes, refreshTokens tickets
}

// ticket is what a code or a refresh token stands for.
type ticket struct {
	holder
	challenge string
	expiry    time.Time
}

// tickets are kept in memory, so a restart signs everyone out.
type tickets struct {
	mu     sync.Mutex
	byName map[string]ticket
}

// AdmitConsole turns the code flow on for the console, which has that redirect URL. It returns a new key,
// which a sign-in must bring as its login_hint. It must be called before Handler.
func (i *Issuer) AdmitConsole(redirectURL string) (key string) {
	i.people = &people{key: rand.Text(), redirectURL: redirectURL}
	return i.people.key
}

// signInView is what the page shows. Without an Action it offers nothing.
type signInView struct{ Problem, Action string }

func drawSignIn(w http.ResponseWriter, status int, view signInView) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "strict-origin")
	w.WriteHeader(status)
	// Writing fails only if the client has gone, and then there is nobody to tell.
	_ = signInPage.Execute(w, view)
}

// serveSignIn shows the choice of roles, and answers its post with a code.
func (i *Issuer) serveSignIn(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	if subtle.ConstantTimeCompare([]byte(query.Get("login_hint")), []byte(i.people.key)) != 1 {
		drawSignIn(w, http.StatusForbidden, signInView{
			Problem: "Open the sign-in link that smlocal printed in its terminal. Each start prints a new one.",
		})
		return
	}
	isConsole := query.Get("client_id") == ConsoleClientID && query.Get("redirect_uri") == i.people.redirectURL
	if !isConsole || query.Get("code_challenge_method") != "S256" {
		drawSignIn(w, http.StatusBadRequest, signInView{Problem: "Only the console can sign people in, with PKCE."})
		return
	}
	view := signInView{Action: "?" + query.Encode()}
	pending := ticket{challenge: query.Get("code_challenge")}
	pending.subject = r.PostFormValue("role")
	switch pending.subject {
	case "admin":
		pending.scope = i.settings.AdminScope
	case "reader":
		pending.scope = i.settings.ReadScope
	case "tenant":
		pending.scope = i.settings.TenantScope
		pending.tenant = strings.TrimSpace(r.PostFormValue("tenant"))
		pending.subject = pending.tenant
		view.Problem = "Give the tenant a name."
	}
	if pending.scope == "" || pending.subject == "" {
		drawSignIn(w, http.StatusOK, view)
		return
	}
	back := url.Values{"code": {i.people.codes.issue(pending, codeLife)}, "state": {query.Get("state")}}
	http.Redirect(w, r, i.people.redirectURL+"?"+back.Encode(), http.StatusSeeOther)
}

func (t *tickets) issue(issued ticket, life time.Duration) (name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byName == nil {
		t.byName = map[string]ticket{}
	}
	maps.DeleteFunc(t.byName, func(_ string, old ticket) bool { return time.Now().After(old.expiry) })
	name = rand.Text()
	issued.expiry = time.Now().Add(life)
	t.byName[name] = issued
	return name
}

// find reports whether a ticket is good. With useUp, it is not good again.
func (t *tickets) find(name string, useUp bool) (found ticket, isGood bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	found = t.byName[name]
	if useUp {
		delete(t.byName, name)
	}
	return found, time.Now().Before(found.expiry)
}

// serveCodeGrant uses a code up, even if the verifier is wrong.
func (i *Issuer) serveCodeGrant(w http.ResponseWriter, r *http.Request) {
	code, isGood := i.people.codes.find(r.PostFormValue("code"), true)
	if !isGood || oauth2.S256ChallengeFromVerifier(r.PostFormValue("code_verifier")) != code.challenge {
		write(w, http.StatusBadRequest, refusal{"invalid_grant", "The code or its verifier is wrong."})
		return
	}
	i.grant(w, ClientID, code.holder, i.people.refreshTokens.issue(code, refreshTokenLife))
}

// serveRenewal leaves the refresh token good, because two of the console's requests may present it at once.
func (i *Issuer) serveRenewal(w http.ResponseWriter, refreshToken string) {
	found, isGood := i.people.refreshTokens.find(refreshToken, false)
	if !isGood {
		write(w, http.StatusBadRequest, refusal{"invalid_grant", "The refresh token has ended."})
		return
	}
	i.grant(w, ClientID, found.holder, refreshToken)
}

// serveRevocation answers 200 for an unknown token too, as RFC 7009 asks.
func (i *Issuer) serveRevocation(_ http.ResponseWriter, r *http.Request) {
	i.people.refreshTokens.find(r.PostFormValue("token"), true)
}
