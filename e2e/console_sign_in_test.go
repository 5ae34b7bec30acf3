package e2e_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/oauth2"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testissuer"
	"servicemanager/functions/console"
)

const aTenant = `{"scope":"sm/tenant","tenant":"of-the-console"}`

func (p page) location() string { p.t.Helper(); return p.resolve(p.headers.Get("Location")) }

// isSignedOut reports whether the first page leads to the issuer.
func (b browser) isSignedOut() bool {
	return strings.Contains(b.stepwise().get("").location(), "/authorize?")
}

func TestTheConsoleKeepsTokensInSealedCookies(t *testing.T) {
	parallel(t)
	b := newBrowser(t, shared.console).stepwise()
	equal(t, "signed out at first", b.isSignedOut(), true)
	// This token needs two cookies.
	person := &testissuer.Person{Claims: `{"scope":"sm/read","sub":"known-subject","filler":"` + strings.Repeat("x", 3000) + `"}`}
	callback := b.get(b.get(shared.signInPath(person)).is(303).location()).location()
	signedIn := b.get(callback).is(303)
	parts := 0
	for _, line := range signedIn.headers.Values("Set-Cookie") {
		cookie, err := http.ParseSetCookie(line)
		noError(t, err)
		if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || len(line) > 4096 || leak([]byte(cookie.Value), []string{"known-subject", "eyJhbGci"}, 3) != "" {
			t.Errorf("the cookie is %.200s", line)
		}
		if cookie.Value != "" && strings.Contains(cookie.Name, "session") {
			parts++
		}
	}
	equal(t, "cookies", parts, 2)
	b.get("").is(200).shows("someone@example.com", "reader").lacks("eyJhbGci")

	// A session of two cookies must not travel with the code of the next sign-in.
	again := newBrowser(t, shared.console).stepwise()
	again.client.Jar.SetCookies(b.home, b.client.Jar.Cookies(b.home))
	for _, cookie := range again.get("sign-in").headers.Values("Set-Cookie") {
		if strings.Contains(cookie, "session") && strings.Contains(cookie, "Max-Age=0") {
			parts--
		}
	}
	equal(t, "cookies that a new sign-in leaves", parts, 0)

	forger := newBrowser(t, shared.console)
	cookies := b.client.Jar.Cookies(b.home)
	for _, cookie := range cookies {
		cookie.Value = "AAAA" + cookie.Value[4:]
	}
	forger.client.Jar.SetCookies(b.home, cookies)
	equal(t, "signed out with an altered cookie", forger.isSignedOut(), true)

	equal(t, "a GET's status at sign-out", b.get("sign-out").status, 404)
	signedOut := b.get("").press("Sign out").is(200)
	equal(t, "the page goes on to the issuer", strings.HasPrefix(signedOut.headers.Get("Refresh"), "0; url="+shared.issuer.URL+"/logout?client_id=console&id_token_hint=e30."), true)
	equal(t, "signed out at last", b.isSignedOut(), true)
}

func TestASignInEndsOnlyInTheBrowserThatBeganIt(t *testing.T) {
	parallel(t)
	first, second := newBrowser(t, shared.console).stepwise(), newBrowser(t, shared.console).stepwise()
	path := shared.signInPath(&testissuer.Person{Claims: aTenant})
	callback := first.get(first.get(path).location()).location()
	begunAgain := second.get(callback).is(303).location()
	equal(t, "it leads to the issuer, for nobody", strings.Contains(begunAgain, "/authorize?") && !strings.Contains(begunAgain, "login_hint"), true)
	second.get(path)
	second.get(callback).is(303)
	first.get(strings.Replace(callback, "state=", "state=x", 1)).is(400).shows("not begun in this browser")
	// The code was not presented to the issuer, which takes it only once.
	first.get(callback).is(303)
	equal(t, "the other browser is signed out", second.isSignedOut(), true)
}

func TestASignInReturnsOnlyToTheConsole(t *testing.T) {
	parallel(t)
	path := shared.signInPath(&testissuer.Person{Claims: aTenant})
	for asked, want := range map[string]string{
		"/console/instances?q=a+b": "/console/instances?q=a+b", "https://elsewhere.example/console/": "/console/", "//elsewhere.example": "/console/",
		`/console/../\elsewhere.example`: "/console/", "/console/%2e%2e/v1/info": "/console/", "/v1/info": "/console/",
	} {
		b := newBrowser(t, shared.console).stepwise()
		callback := b.get(b.get(path + "&return=" + url.QueryEscape(asked)).location()).location()
		equal(t, "the return from "+asked, b.get(callback).headers.Get("Location"), want)
	}
}

func TestASignInThatFailsSaysWhy(t *testing.T) {
	parallel(t)
	shared.signIn(t, `{"scope":"sm/admin","aud":"another"}`).is(400).shows("a token that the API refuses", "another")
	shared.signIn(t, `{"scope":"sm/admin","filler":%q}`, strings.Repeat("x", 4500)).is(400).shows("too large", "fewer groups")
	shared.signIn(t, `{"scope":"openid"}`).is(403).shows("You have no role yet", "sm/admin", "Sign out")
	newBrowser(t, shared.console).get("sign-in?login_hint=nobody").is(400).shows("access_denied")
}

func TestASessionIsRenewedUntilTheIssuerRefuses(t *testing.T) {
	f := setup(t)
	// A token that lasts a second is renewed for every page.
	person := &testissuer.Person{Claims: aTenant, ExpiresIn: 1}
	b := newBrowser(t, shared.console)
	b.get(shared.signInPath(person)).is(200)
	before := person.Renewals.Load()
	form := f.orderForm(b, "small")
	equal(t, "renewals", person.Renewals.Load(), before+1)

	person.IsRevoked.Store(true)
	name := unique("db")
	expired := form.press("Create instance", "name", name, "p:json", "{\n\"size\": 1.50}").is(401).shows("Your sign-in has expired")
	f.called(tb.Provision, 0)
	equal(t, "a page leads to the issuer", b.isSignedOut(), true)
	script := b.stepwise()
	script.header = http.Header{"X-Console-Script": {"true"}}
	equal(t, "cookies that the script's request sets", len(script.get("instances").is(401).headers.Values("Set-Cookie")), 0)

	b.get(shared.signInPath(&testissuer.Person{Claims: aTenant})).is(200)
	expired.press("Send it again").settled().shows(name, "The instance is ready")
	f.lastSent(tb.Provision).has("parameters", `{"size":1.50}`)
}

func TestTheConsoleRefusesPostsFromOtherOrigins(t *testing.T) {
	f := setup(t)
	form := f.orderForm(shared.adminsBrowser(t), "small")
	for _, header := range []http.Header{
		{"Sec-Fetch-Site": {"cross-site"}}, {"Sec-Fetch-Site": {"same-site"}}, {"Origin": {"http://" + form.home.Hostname() + ":1"}}, {"Origin": {"null"}},
	} {
		form.header = header
		form.press("Create instance", "name", unique("db")).is(403).shows("another site")
		form.press("Sign out").is(403)
	}
	f.called(tb.Provision, 0)
	form.header = http.Header{"Origin": {"http://" + form.home.Host}}
	form.press("Create instance", "name", unique("db")).settled().shows("The instance is ready")
}

func TestAPersonOfSeveralTenantsChoosesOne(t *testing.T) {
	f := setup(t)
	first, second := unique("first"), unique("ünï code")
	home := shared.signIn(t, `{"groups":["sm/tenant/%s","sm/tenant/%s"]}`, first, second).shows("Choose a tenant")
	home.press(second).shows("tenant · " + second)
	home.send("tenant", url.Values{"tenant": {"not-mine"}}).is(403)
	form := f.orderForm(home.browser, "small").shows("X-SM-Tenant: " + url.PathEscape(second))

	// The tenant is switched in another tab, while the form is open.
	form.press("Switch", "tenant", first).is(200)
	form = form.press("Create instance", "name", "db").is(409).shows("changed your tenant").holds("name", "db")
	f.called(tb.Provision, 0)
	created := form.press("Create instance").settled()
	f.get(instances+"/"+created.id()).has("labels.tenant.0", first)

	// The choice outlasts a new sign-in, unless the new token lacks that tenant.
	for _, want := range [][2]string{{first, "tenant · " + first}, {"third", "Choose a tenant"}} {
		person := &testissuer.Person{Claims: `{"groups":["sm/tenant/other","sm/tenant/` + want[0] + `"]}`}
		home.get(shared.signInPath(person)).shows(want[1])
	}
}

func TestOnlyThePrintedLinkSignsInLocally(t *testing.T) {
	s := private(t, "uses the built-in issuer", func(o *server.Options) { o.IssuerURL = "" })
	link, err := url.Parse(s.local.SignInURL)
	noError(t, err)
	key := link.Query().Get("login_hint")
	choice := newBrowser(t, s.console).get(link.String()).is(200)
	for _, hint := range []string{"", key[1:], key + "x"} {
		stranger := newBrowser(t, s.console)
		refused := stranger.get("sign-in?login_hint=" + hint).is(403).shows("Open the sign-in link").lacks("<form")
		stranger.send(refused.url.String(), url.Values{"role": {"admin"}}).is(403)
	}
	elsewhere := strings.Replace(choice.url.String(), "callback", "other", 1)
	choice.send(elsewhere, url.Values{"role": {"admin"}}).is(400)

	// A code is no use without the verifier, and that attempt uses it up.
	watched := choice
	watched.browser = choice.stepwise()
	callback, err := url.Parse(watched.press("Sign in as an admin").location())
	noError(t, err)
	stolen := url.Values{"grant_type": {"authorization_code"}, "code": {callback.Query().Get("code")}, "code_verifier": {oauth2.GenerateVerifier()}}
	choice.send("/issuer/token", stolen).is(400).shows("invalid_grant")
	choice.get(callback.String()).is(200).shows("Sign in as an admin")

	// The name localhost moves to the address that the cookies are for.
	byName := strings.Replace(link.String(), "127.0.0.1", "localhost", 1)
	choice.get(byName).press("Sign in as an admin").shows("Set up your Service Manager")
	choice.get(byName).press("Sign in as a reader").shows("reader").lacks("Set up your")
	choice.get(byName).press("Sign in as this tenant", "tenant", " ").shows("Give the tenant a name").press("Sign in as this tenant", "tenant", "a b").shows("tenant · a b")
	equal(t, "what the log has of the key", leak([]byte(s.log.String()), []string{key, callback.Query().Get("code")}, 0), "")
}

func TestWithoutAClientTheConsoleSaysHowToSetItUp(t *testing.T) {
	s := private(t, "needs other settings", func(o *server.Options) { o.Console.ClientID = "" })
	newBrowser(t, s.console).get("").is(503).shows("ConsoleClientId", s.console+"callback")
}

// ownConsole is a second console for a system, whose calls to the API a test can count and break.
type ownConsole struct {
	*system
	calls atomic.Int64
	// failure, if set, answers in place of the API whenever it returns true.
	failure atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

func (s *system) ownConsole(t *testing.T, scheme string) *ownConsole {
	c := &ownConsole{system: &system{issuer: s.issuer, url: s.url}}
	front := httptest.NewUnstartedServer(nil)
	c.console = scheme + "://" + front.Listener.Addr().String() + console.Path
	var err error
	front.Config.Handler, err = console.New(console.Settings{
		URL: c.console, APIURL: s.url, IssuerURL: s.issuer.URL, ClientID: testissuer.ConsoleID, ClientSecret: testissuer.ConsoleSecret, Key: strings.Repeat("k", 32),
	}, c, slog.New(slog.DiscardHandler))
	noError(t, err)
	front.Start()
	t.Cleanup(front.Close)
	return c
}

func (c *ownConsole) RoundTrip(r *http.Request) (*http.Response, error) {
	c.calls.Add(1)
	answer := httptest.NewRecorder()
	if fail := c.failure.Load(); fail == nil || !(*fail)(answer, r) {
		return loopback.RoundTrip(r)
	}
	if answer.Code == http.StatusOK {
		return nil, http.ErrHandlerTimeout
	}
	return answer.Result(), nil
}

func TestOverHTTPSTheCookiesAreSecure(t *testing.T) {
	parallel(t)
	// As behind API Gateway, TLS ends before the console.
	behindTheGateway := strings.Replace(shared.ownConsole(t, "https").console, "https", "http", 1)
	begun := newBrowser(t, behindTheGateway).stepwise().get("").is(303)
	cookie, err := http.ParseSetCookie(begun.headers.Get("Set-Cookie"))
	if noError(t, err); !cookie.Secure || !strings.HasPrefix(cookie.Name, "__Host-") || cookie.Path != "/" || begun.headers.Get("Strict-Transport-Security") == "" {
		t.Errorf("the headers are %v", begun.headers)
	}
}

func TestAFailingAPIKeepsWhatWasTyped(t *testing.T) {
	f := setup(t)
	c := shared.ownConsole(t, "http")
	form := f.orderForm(c.adminsBrowser(t), "small")
	name := unique("db")

	var throttled atomic.Bool
	c.failure.Store(new(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusTooManyRequests)
		return !throttled.Swap(true)
	}))
	form.get("instances").is(200)

	c.failure.Store(new(func(w http.ResponseWriter, _ *http.Request) bool {
		http.Error(w, `{"message":"Service Unavailable"}`, http.StatusServiceUnavailable)
		return true
	}))
	form.get("instances").is(503).shows("API answered 503", "Try again")
	kept := form.press("Create instance", "name", name).is(503).shows("API answered 503")

	// The create reaches the API, and its answer is lost.
	c.failure.Store(new(func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPost {
			response, err := loopback.RoundTrip(r)
			return err == nil && response.Body.Close() == nil
		}
		return false
	}))
	kept = kept.press("Send it again").is(502).shows("did not answer").holds("name", name)
	c.failure.Store(nil)
	kept.press("Create instance").settled().shows(name, "The instance is ready")
	f.called(tb.Provision, 1)
}

func TestSigningOutEndsACopyOfTheCookies(t *testing.T) {
	parallel(t)
	// A token that lasts a second is renewed for every page, except that of the sign-out.
	b, thief := newBrowser(t, shared.console), newBrowser(t, shared.console)
	home := b.get(shared.signInPath(&testissuer.Person{Claims: aTenant, ExpiresIn: 1})).is(200)
	thief.client.Jar.SetCookies(b.home, b.client.Jar.Cookies(b.home))
	home.press("Sign out").is(200)
	equal(t, "the copy is signed out", thief.isSignedOut(), true)
}

func TestAnotherServerOnTheSameHostGetsNoSession(t *testing.T) {
	s := private(t, "uses the built-in issuer", func(o *server.Options) { o.IssuerURL = "" })
	b := newBrowser(t, s.console).get(s.local.SignInURL).press("Sign in as an admin").shows("Set up your Service Manager").browser
	var received []*http.Cookie
	other := serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { received = append(received, r.Cookies()...) }))
	thief := newBrowser(t, s.url+"/console/")
	for _, path := range []string{"/", "/console", "/console/", "/console/instances", "/issuer/"} {
		response, err := b.client.Get(other.URL + path)
		noError(t, err)
		noError(t, response.Body.Close())
	}
	equal(t, "the cookies that it got", len(received), 0)
	if secret := strings.TrimPrefix(b.home.Path, "/console/"); secret != "" {
		for _, path := range []string{"", "sign-in", "callback", "/", "/console"} {
			refused := thief.stepwise().get(path)
			equal(t, "the secret is in the answer to "+path, strings.Contains(fmt.Sprint(refused.headers, refused.body), secret[:8]), false)
		}
	}
}
