package e2e_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"log/slog"
	"math/big"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testissuer"
	"servicemanager/functions/console"
)

// withNegativeSerial returns a certificate that Go refuses to parse.
func withNegativeSerial(t *testing.T) string {
	public, private, err := ed25519.GenerateKey(nil)
	noError(t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(0x7badcafe)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	noError(t, err)
	return base64.StdEncoding.EncodeToString([]byte(strings.Replace(string(der), "\x7b\xad\xca\xfe", "\x8b\xad\xca\xfe", 1)))
}

func TestAKeyIsUsedWhateverElseItHas(t *testing.T) {
	modulus := regexp.MustCompile(`"n":"[^"]*`)
	adding := func(members string) func(string) string {
		return func(set string) string { return strings.Replace(set, `"kty"`, members+`,"kty"`, 1) }
	}
	for name, rewrite := range map[string]func(string) string{
		"a negative serial number": adding(`"x5c":["` + withNegativeSerial(t) + `"]`),
		"other odd members":        adding(`"x5t":"not a hash","x5u":7,"key_ops":"verify"`),
		"padding":                  func(set string) string { return modulus.ReplaceAllString(set, "${0}==") },
		"the other alphabet": func(set string) string {
			return modulus.ReplaceAllStringFunc(set, strings.NewReplacer("-", "+", "_", "/").Replace)
		},
	} {
		t.Run(name, func(t *testing.T) {
			issuer := testissuer.Start()
			t.Cleanup(issuer.Close)
			issuer.Publish.Store(&rewrite)
			s := private(t, "needs another issuer", func(o *server.Options) { o.IssuerURL = issuer.URL })
			s.issuer = shared.issuer
			s.bearer(t, `{"scope":"sm/admin","iss":%q}`, issuer.URL).get(platforms).is(401)
			s.issuer = issuer
			s.admin(t).get(platforms).is(200)
		})
	}
}

func TestTheKeysOfAnObjectNameTenants(t *testing.T) {
	parallel(t)
	shared.bearer(t, `{"scope":"sm/tenant","tenant":{"team-a":{"team-b":1}}}`).get(whoami).has("tenant", "team-a", "tenants.#", "1")
}

func TestEachTabsSignInEndsOnItsOwnPage(t *testing.T) {
	parallel(t)
	person := &testissuer.Person{Claims: `{"scope":"sm/admin"}`, ExpiresIn: 3600}
	path := shared.signInPath(person)
	b := newBrowser(t, shared.console)
	begin := func(returnTo string) string {
		return b.stepwise().get(b.stepwise().get(path + "&return=/console/" + returnTo).location()).location()
	}
	first, second := begin("instances"), begin("brokers")
	equal(t, "the first tab's page", b.get(first).is(200).id(), "instances")
	equal(t, "the second tab's page", b.get(second).is(200).id(), "brokers")

	equal(t, "the page after Back", b.get(first).is(200).id(), "instances")
	expiredAtTheIssuer := regexp.MustCompile(`code=\w+`).ReplaceAllString(begin("tenants"), "error=temporarily_unavailable")
	equal(t, "the page of a tab that the issuer has given up", b.get(expiredAtTheIssuer).is(200).id(), "tenants")
	b.stepwise().get("").press("Sign out")
	equal(t, "Back after a sign-out leads to the issuer", strings.Contains(b.stepwise().get(second).location(), "/authorize?"), true)
	equal(t, "codes that the issuer got twice", person.Reuses.Load(), 0)
}

func TestABrowserWithoutCookiesIsToldSo(t *testing.T) {
	issuer := testissuer.Start()
	t.Cleanup(issuer.Close)
	issuer.Admit("", &testissuer.Person{Claims: aTenant})
	s := private(t, "admits whoever gives no hint", func(o *server.Options) { o.IssuerURL = issuer.URL })
	b := newBrowser(t, s.console)
	b.client.Jar = nil
	b.get("instances").is(400).shows("The console needs cookies")
}

// withSecondsLeft returns the session of someone whose token is due for renewal, and works for a few seconds more.
func withSecondsLeft(t *testing.T, s *system) (browser, *testissuer.Person) {
	const life = 24
	person := &testissuer.Person{Claims: aTenant, ExpiresIn: life}
	b := newBrowser(t, s.console)
	steps := b.stepwise()
	steps.get(steps.get(steps.get(s.signInPath(person)).location()).location()).is(303)
	time.Sleep(life / 2 * time.Second)
	return b, person
}

// troubles are the answers of an issuer that is down or busy.
var troubles = map[int]string{503: `{"error":"temporarily_unavailable"}`, 502: "<h1>Bad Gateway</h1>", 429: `{"error":"rate_limited"}`, 400: `{"error":"slow_down"}`}

func trouble(status int) *http.HandlerFunc {
	return new(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		_, _ = fmt.Fprint(w, troubles[status])
	}))
}

func TestASessionGoesOnWhileItsTokenWorks(t *testing.T) {
	localOnly(t, "needs pages that take less than a token's last seconds")
	b, person := withSecondsLeft(t, shared)
	for status := range troubles {
		person.Trouble.Store(trouble(status))
		b.stepwise().get("instances").is(200)
	}
	person.Trouble.Store(nil)
	person.IsRevoked.Store(true)
	equal(t, "the cookies that a refusal sets while the token works", len(b.stepwise().get("instances").is(200).headers.Values("Set-Cookie")), 0)
}

func TestOnlyTheIssuersRefusalEndsASession(t *testing.T) {
	localOnly(t, "needs pages that take less than a token's last seconds")
	f := setup(t)
	// This token counts as expired at once.
	person := &testissuer.Person{Claims: aTenant, ExpiresIn: 1}
	form := f.orderForm(newBrowser(t, shared.console).get(shared.signInPath(person)).browser, "small")
	var kept page
	for status := range troubles {
		person.Trouble.Store(trouble(status))
		form.stepwise().get("instances").is(502).shows("is busy", "Try again")
		kept = form.press("Create instance", "name", unique("db")).is(502)
	}
	person.Trouble.Store(nil)
	kept.press("Send it again").settled().shows("The instance is ready")
}

// inNewProcesses returns a console that has a process of its own for each request, as Lambda may.
func inNewProcesses(t *testing.T) *system {
	s := &system{issuer: shared.issuer, url: shared.url}
	front := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		process, err := console.New(console.Settings{
			URL: s.console, APIURL: s.url, IssuerURL: s.issuer.URL, ClientID: testissuer.ConsoleID, ClientSecret: testissuer.ConsoleSecret, Key: strings.Repeat("k", 32),
		}, loopback, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Error(err)
			return
		}
		process.ServeHTTP(w, r)
	}))
	s.console = front.URL + console.Path
	return s
}

// inTabs loads pages at once, and returns where each has ended.
func inTabs(b browser, header http.Header, paths ...string) []string {
	ended := make([]string, len(paths))
	// Unlike a browser, Go's client would follow only ten redirects.
	tabs := &http.Client{Jar: b.client.Jar, Transport: loopback, CheckRedirect: httpClient.CheckRedirect}
	var all sync.WaitGroup
	for i, path := range paths {
		all.Go(func() {
			address := b.home.JoinPath(path)
			for range 20 {
				response, err := tabs.Do(&http.Request{URL: address, Header: header.Clone()})
				if err != nil || response.Body.Close() != nil {
					return
				}
				ended[i] = fmt.Sprint(response.StatusCode, " ", strings.TrimPrefix(address.Path, console.Path))
				if address, _ = response.Location(); response.StatusCode != http.StatusTemporaryRedirect {
					return
				}
			}
		})
	}
	all.Wait()
	return ended
}

func TestTabsUseARefreshTokenOnlyOnce(t *testing.T) {
	localOnly(t, "needs pages that take less than a token's last seconds")
	fromABrowser := http.Header{"Sec-Fetch-Site": {"none"}}
	for _, c := range []struct {
		name    string
		console func(*testing.T) *system
		header  http.Header
		wait    time.Duration
	}{
		{"in several processes", inNewProcesses, fromABrowser, 0},
		{"once the token has expired", inNewProcesses, fromABrowser, 12 * time.Second},
		{"without a browser's headers", func(*testing.T) *system { return shared }, http.Header{}, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			b, person := withSecondsLeft(t, c.console(t))
			time.Sleep(c.wait)
			sameSet(t, "the tabs", inTabs(b, c.header, "instances", "bindings", "operations"), "200 instances", "200 bindings", "200 operations")
			sameSet(t, "a later tab", inTabs(b, c.header, "activity"), "200 activity")
			equal(t, "renewals", person.Renewals.Load(), 1)
			equal(t, "refresh tokens that the issuer got twice", person.Reuses.Load(), 0)
		})
	}
}

func TestAPostOutlastsTheChoiceOfATenant(t *testing.T) {
	f := setup(t)
	first, second := unique("first"), unique("second")
	person := &testissuer.Person{Claims: fmt.Sprintf(`{"groups":["sm/tenant/%s","sm/tenant/%s"]}`, first, second)}
	b := newBrowser(t, shared.console)
	asked := b.get(shared.signInPath(person) + "&return=" + url.QueryEscape("/console/plans/"+f.plan["small"]+"/provision"))
	form := asked.press(second).shows("Create an instance of")

	b.stepwise().send("sign-out", url.Values{})
	b.get(shared.signInPath(person)).shows("Choose a tenant")
	held := form.press("Create instance", "name", "typed", "p:json", `{"a":1}`).shows("Choose a tenant", "What you typed is kept")
	created := held.press(second).settled().shows("The instance is ready", "typed")
	f.get(instances+"/"+created.id()).has("labels.tenant.0", second)
	f.lastSent(tb.Provision).has("parameters", `{"a":1}`)
}

func TestATokenThatTheAPIRefusesCanBeSignedOut(t *testing.T) {
	parallel(t)
	signedOut := shared.signIn(t, `{"scope":"sm/admin","aud":"another"}`).is(400).press("Sign out")
	equal(t, "the page goes on to the issuer", strings.Contains(signedOut.headers.Get("Refresh"), "/logout?client_id=console&id_token_hint="), true)
}
