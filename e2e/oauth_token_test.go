package e2e_test

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testissuer"
)

const tokenRoute = "/oauth/token"

// newClient has a secret that the search at the end of the suite would find.
func (s *system) newClient(scope string) *testissuer.Client {
	return s.issuer.Register(&testissuer.Client{ID: unique("client"), Secret: unique(tb.Secret) + " +&%=", Scope: scope})
}

// requestToken sends the client's credentials in the form, followed by further parameters.
func requestToken(c client, app *testissuer.Client, more string) reply {
	c.t.Helper()
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {app.ID}, "client_secret": {app.Secret}}
	return c.do("POST", tokenRoute, form.Encode()+more)
}

func (s *system) withToken(t *testing.T, granted reply) client {
	token := granted.str("access_token")
	secrets.Store(token[len(token)-40:], true)
	return s.anonymous(t).with("Authorization", "Bearer "+token)
}

// The SAP BTP operator makes such a configuration anew for each reconcile.
func TestTheOperatorsReconcilesShareOneToken(t *testing.T) {
	parallel(t)
	app := shared.newClient("sm/tenant")
	shared.admin(t).post(tenants, `{"name":%q,"client_ids":[%[1]q]}`, app.ID).is(201)
	for range 5 {
		config := clientcredentials.Config{ClientID: app.ID, ClientSecret: app.Secret, TokenURL: shared.url + tokenRoute, AuthStyle: oauth2.AuthStyleInParams}
		response, err := config.Client(t.Context()).Get(shared.url + instances)
		noError(t, err)
		noError(t, response.Body.Close())
		equal(t, "status", response.StatusCode, 200)
	}
	equal(t, "requests to the issuer", app.Asked.Load(), 1)
}

func TestOnlyTheSameRequestGetsAKeptToken(t *testing.T) {
	parallel(t)
	c, app := shared.anonymous(t), shared.newClient("sm/tenant sm/read")
	first := requestToken(c, app, "&scope=sm/read").is(200).has("token_type", "Bearer")
	equal(t, "caching", first.header.Get("Cache-Control"), "no-store")
	shared.withToken(t, first)
	kept := first.str("access_token")

	for _, secret := range []string{"wrong", "", app.Secret + " ", app.Secret[1:], strings.ToUpper(app.Secret)} {
		refused := requestToken(c, &testissuer.Client{ID: app.ID, Secret: secret}, "&scope=sm/read").is(401).has("error", "invalid_client", "error_description", "The test issuer refuses.")
		equal(t, "the challenge", refused.header.Get("Www-Authenticate"), `Basic realm="service-manager"`)
	}
	requestToken(c.basic(app.ID, "wrong"), app, "&scope=sm/read").is(401)
	requestToken(c, &testissuer.Client{ID: shared.newClient("sm/read").ID, Secret: app.Secret}, "&scope=sm/read").is(401)
	requestToken(c, app, "&scope=sm/admin").is(400).has("error", "invalid_scope")
	seen := []string{kept}
	for _, more := range []string{"", "&scope=sm/tenant", "&scope=sm/read+sm/tenant", "&scope=sm/read&audience=other", "&scope=sm/read&client_assertion=a", "&scope=sm/read&client_assertion=a"} {
		token := requestToken(c, app, more).is(200).str("access_token")
		if slices.Contains(seen, token) {
			t.Errorf("%q got the token of another request", more)
		}
		seen = append(seen, token)
	}

	asked := app.Asked.Load()
	requestToken(c, app, "&scope=sm%2Fread").has("access_token", kept)
	c.post(tokenRoute+"?scope=sm/read", "client_secret=%s&client_id=%s&grant_type=client_credentials\n", url.QueryEscape(app.Secret), app.ID).has("access_token", kept)
	equal(t, "further requests to the issuer", app.Asked.Load(), asked)

	basic := func() reply {
		return c.basic(app.ID, app.Secret).post(tokenRoute, "grant_type=client_credentials").is(200)
	}
	basic().has("access_token", basic().str("access_token"))

	rotated := shared.issuer.Register(&testissuer.Client{ID: app.ID, Secret: unique(tb.Secret), Scope: app.Scope})
	next := requestToken(c, rotated, "&scope=sm/read").is(200).str("access_token")
	requestToken(c, app, "&scope=sm/read").has("access_token", kept)
	requestToken(c, rotated, "&scope=sm/read").has("access_token", next)
	equal(t, "requests with the second secret", rotated.Asked.Load(), 1)
}

func TestTheTokenRouteTakesOnlyClientCredentials(t *testing.T) {
	parallel(t)
	c, app := shared.anonymous(t), shared.newClient("sm/tenant")
	for body, code := range map[string]string{
		"": "invalid_request", `{"grant_type":"client_credentials"}`: "invalid_request", "grant_type=client_credentials&client_secret=100%": "invalid_request",
		"grant_type=password&username=u&password=p": "unsupported_grant_type", "grant_type=client_credentials&grant_type=password": "unsupported_grant_type",
	} {
		c.basic(app.ID, app.Secret).do("POST", tokenRoute, body).is(400).has("error", code)
	}
	c.post(tokenRoute+"?client_secret=s", "grant_type=client_credentials&client_id=%s", app.ID).is(400).mentions("error_description", "URL")
	c.get(tokenRoute).fails(405, "MethodNotAllowed")
	equal(t, "requests to the issuer", app.Asked.Load(), 0)
}

func TestAnIssuersOddAnswers(t *testing.T) {
	parallel(t)
	var followed atomic.Bool
	elsewhere := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { followed.Store(true) }))
	expired := shared.issuer.Token(`{"exp":1600000000}`)
	for _, c := range []struct {
		status     int
		body       string
		want       int
		timesAsked int64
	}{
		{200, `{"access_token":"opaque","expires_in":"3600","refresh_token":"r"}`, 200, 1},
		{200, `{"access_token":"` + shared.issuer.Token("{}") + `"}`, 200, 1},
		{200, `{"access_token":"opaque"}`, 200, 2},
		{200, `{"access_token":"opaque","expires_in":0}`, 200, 2},
		{200, `{"access_token":"` + expired + `","expires_in":3600}`, 200, 2},
		{200, `{}`, 503, 2}, {200, `<html>` + tb.Secret, 503, 2}, {500, tb.Secret, 503, 2}, {429, `{"error":"slow_down"}`, 503, 2}, {307, ``, 503, 2},
		{401, `<html>`, 401, 1}, {403, `<html>`, 503, 2}, {403, `{"error":"access_denied"}`, 403, 1},
	} {
		app := shared.issuer.Register(&testissuer.Client{ID: unique("client"), Secret: tb.Secret, Answer: func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", elsewhere.URL)
			w.WriteHeader(c.status)
			_, _ = fmt.Fprint(w, c.body)
		}})
		for range 2 {
			requestToken(shared.anonymous(t), app, "").is(c.want)
		}
		equal(t, fmt.Sprintf("requests to an issuer that answers %d %.60s", c.status, c.body), app.Asked.Load(), c.timesAsked)
	}
	equal(t, "a redirect was followed", followed.Load(), false)
}

func TestAKeptTokenOutlastsTheIssuerBeingDown(t *testing.T) {
	issuer := testissuer.Start()
	t.Cleanup(issuer.Close)
	s := private(t, "takes the issuer down", func(o *server.Options) { o.IssuerURL = issuer.URL })
	s.issuer = issuer
	app := s.newClient("sm/tenant")
	ask := func() reply { return requestToken(s.anonymous(t), app, "") }
	issuer.Down.Store(true)
	ask().fails(503, "ServiceUnavailable", "issuer")
	issuer.Down.Store(false)
	replies := together(slices.Repeat([]func() reply{ask}, 16)...)
	issuer.Down.Store(true)
	for _, r := range append(replies, ask()) {
		r.is(200).has("access_token", replies[0].str("access_token"))
	}
	equal(t, "requests to the issuer", app.Asked.Load(), 1)
}

func TestAnOldSecretReachesTheIssuerOnceAndLocksNobodyOut(t *testing.T) {
	parallel(t)
	c, app := shared.anonymous(t), shared.newClient("sm/tenant")
	old := &testissuer.Client{ID: app.ID, Secret: unique(tb.Secret)}
	repeats := 200
	if shared.aws != nil {
		repeats = 10 // the emulator is slow
	}
	began := time.Now()
	for range repeats {
		requestToken(c, old, "").is(401).has("error", "invalid_client", "error_description", "The test issuer refuses.")
	}
	// A refusal is remembered for ten seconds, which a busy machine may need.
	if asked := app.Asked.Load(); asked > 1+int64(time.Since(began)/(10*time.Second)) {
		t.Errorf("the issuer was asked %d times", asked)
	}
	token := requestToken(c, app, "").is(200).str("access_token")
	for n := range 12 {
		requestToken(c, &testissuer.Client{ID: app.ID, Secret: fmt.Sprint("guess-", n)}, "").is(401)
	}
	requestToken(c, app, "").has("access_token", token)
}

func TestTheIssuersRetryAfterIsHonoured(t *testing.T) {
	parallel(t)
	for status, want := range map[int]int{429: 503, 503: 503, 401: 401} {
		app := shared.issuer.Register(&testissuer.Client{ID: unique("client"), Answer: func(w http.ResponseWriter, r *http.Request) {
			if r.PostFormValue("client_secret") == "right" {
				_, _ = fmt.Fprint(w, `{"access_token":"opaque"}`)
				return
			}
			w.Header().Set("Retry-After", "600")
			w.WriteHeader(status)
		}})
		for range 3 {
			refused := requestToken(shared.anonymous(t), &testissuer.Client{ID: app.ID, Secret: "wrong"}, "").is(want)
			if seconds, _ := strconv.Atoi(refused.header.Get("Retry-After")); seconds < 500 || seconds > 600 {
				t.Errorf("after a %d, Retry-After is %q", status, refused.header.Get("Retry-After"))
			}
		}
		equal(t, "requests to the issuer", app.Asked.Load(), 1)
		requestToken(shared.anonymous(t), &testissuer.Client{ID: app.ID, Secret: "right"}, "").is(200)
	}
}
