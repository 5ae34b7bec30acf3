package e2e_test

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	"servicemanager/e2e/testissuer"
)

// browser uses the console as a browser without JavaScript does. It checks the headers and the size of every page.
type browser struct {
	t      *testing.T
	home   *url.URL
	client *http.Client
	header http.Header
}

// loopback takes every host to this machine, as the emulator's gateways are names below localhost.
var loopback = &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
	host, port, _ := net.SplitHostPort(address)
	if host != "127.0.0.1" && !strings.HasSuffix(host, "localhost") {
		return nil, fmt.Errorf("the test was led to %s", address)
	}
	return new(net.Dialer).DialContext(ctx, network, "127.0.0.1:"+port)
}}

func newBrowser(t *testing.T, home string) browser {
	jar, err := cookiejar.New(nil)
	noError(t, err)
	parsed, err := url.Parse(home)
	noError(t, err)
	return browser{t: t, home: parsed, client: &http.Client{Jar: jar, Transport: loopback}}
}

// signInPath admits a person at the test issuer, and returns the console's path that signs them in.
func (s *system) signInPath(person *testissuer.Person) string {
	hint := unique("person")
	s.issuer.Admit(hint, person)
	return "sign-in?login_hint=" + hint
}

// signIn returns the first page that someone with these claims gets.
func (s *system) signIn(t *testing.T, claims string, args ...any) page {
	t.Helper()
	return newBrowser(t, s.console).get(s.signInPath(&testissuer.Person{Claims: fmt.Sprintf(claims, args...), ExpiresIn: 3600}))
}

func (s *system) adminsBrowser(t *testing.T) browser {
	return s.signIn(t, `{"scope":"sm/admin","sub":"admin"}`).is(200).browser
}

func (s *system) tenantsBrowser(t *testing.T, name string) browser {
	return s.signIn(t, `{"scope":"sm/tenant","tenant":%q}`, name).is(200).browser
}

// stepwise returns the browser with its cookies, but following no redirect.
func (b browser) stepwise() browser {
	b.client = &http.Client{Jar: b.client.Jar, Transport: b.client.Transport, CheckRedirect: httpClient.CheckRedirect}
	return b
}

type page struct {
	browser
	url     *url.URL
	status  int
	headers http.Header
	body    string
	dom     *goquery.Document
}

func (b browser) get(address string) page { b.t.Helper(); return b.send(address, nil) }

// send posts the form, or gets the address if the form is nil.
func (b browser) send(address string, form url.Values) page {
	b.t.Helper()
	target, err := b.home.Parse(address)
	noError(b.t, err)
	request, err := http.NewRequest(map[bool]string{true: "GET", false: "POST"}[form == nil], target.String(), strings.NewReader(form.Encode()))
	noError(b.t, err)
	if request.Header = b.header.Clone(); b.header == nil {
		request.Header = http.Header{}
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := b.client.Do(request)
	noError(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	noError(b.t, err)
	p := page{browser: b, url: response.Request.URL, status: response.StatusCode, headers: response.Header, body: string(body)}
	p.dom, err = goquery.NewDocumentFromReader(strings.NewReader(p.body))
	noError(b.t, err)
	if strings.HasPrefix(p.url.Path, "/console/") && !strings.Contains(p.url.Path, "/static/") {
		p.checkSafety()
	}
	return p
}

func (p page) checkSafety() {
	p.t.Helper()
	policy := p.headers.Get("Content-Security-Policy")
	isStrict := strings.Contains(policy, "default-src 'none'") && strings.Contains(policy, "frame-ancestors 'none'") && !strings.Contains(policy, "unsafe-")
	if !isStrict || p.headers.Get("Cache-Control") != "no-store" || p.headers.Get("X-Content-Type-Options") != "nosniff" {
		p.t.Errorf("%s has the headers %v", p.url, p.headers)
	}
	if p.headers.Get("Content-Disposition") == "" && (len(p.body) >= 100_000 || strings.Contains(p.body, "ZgotmplZ")) {
		p.t.Errorf("%s has %d bytes, or a link that the template has refused", p.url, len(p.body))
	}
}

func words(s *goquery.Selection) string { return strings.Join(strings.Fields(s.Text()), " ") }

func (p page) String() string {
	return fmt.Sprintf("%s: %d %.1500s", p.url, p.status, cmp.Or(words(p.dom.Find("main")), p.body))
}

// id is the last part of the page's path.
func (p page) id() string { return path.Base(p.url.Path) }

func (p page) is(status int) page {
	p.t.Helper()
	if p.status != status {
		p.t.Fatalf("want %d from %v", status, p)
	}
	return p
}

func (p page) shows(texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if !strings.Contains(words(p.dom.Selection), text) {
			p.t.Errorf("want %q in %v", text, p)
		}
	}
	return p
}

// lacks looks at the source too.
func (p page) lacks(texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if strings.Contains(p.body+words(p.dom.Selection), text) {
			p.t.Errorf("want no %q in %v", text, p)
		}
	}
	return p
}

// all returns the words of each element that a selector finds.
func (p page) all(selector string) []string {
	return p.dom.Find(selector).Map(func(_ int, s *goquery.Selection) string { return words(s) })
}

// find returns the first element whose words begin so. The content comes before the navigation.
func (p page) find(selector, text string) *goquery.Selection {
	p.t.Helper()
	found := p.dom.Find("main").Find(selector).AddSelection(p.dom.Find(selector)).FilterFunction(func(_ int, s *goquery.Selection) bool {
		return strings.HasPrefix(words(s), text)
	})
	if found.Length() == 0 {
		p.t.Fatalf("there is no %s %q in %v", selector, text, p)
	}
	return found.First()
}

func (p page) resolve(address string) string {
	target, err := p.url.Parse(address)
	noError(p.t, err)
	return target.String()
}

func (p page) follow(link string) page {
	p.t.Helper()
	return p.get(p.resolve(p.find("a", link).AttrOr("href", "")))
}

// values returns what a browser would post for a form.
func values(form *goquery.Selection) url.Values {
	posted := url.Values{}
	for _, control := range form.Find("input[name], select, textarea").EachIter() {
		name, value := control.AttrOr("name", ""), control.AttrOr("value", "")
		switch {
		case control.Is("[type=checkbox]:not([checked])"):
			continue
		case control.Is("[type=checkbox]"):
			value = cmp.Or(value, "on")
		case control.Is("select"):
			value = control.Find("option[selected]").AddSelection(control.Find("option")).AttrOr("value", "")
		case control.Is("textarea"):
			value = control.Text()
		}
		posted.Add(name, strings.ReplaceAll(value, "\n", "\r\n"))
	}
	return posted
}

// holds checks pairs of a field's name and its value.
func (p page) holds(pairs ...string) page {
	p.t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		equal(p.t, pair[0], values(p.dom.Find("main")).Get(pair[0]), pair[1])
	}
	return p
}

// faultAt returns the words that a screen reader gives with a field that is marked as wrong.
func (p page) faultAt(name string) string {
	about := p.dom.Find(fmt.Sprintf("[name=%q][aria-invalid]", name)).AttrOr("aria-describedby", "none")
	return words(p.dom.Find(fmt.Sprintf("[id=%q] .fault", about)))
}

// press fills in pairs of a name and a value, and presses a button. With "+" or "-" before its name, a pair ticks or unticks a box.
func (p page) press(label string, pairs ...string) page {
	p.t.Helper()
	button := p.find("button", label)
	form := button.Closest("form")
	posted := values(form)
	for pair := range slices.Chunk(pairs, 2) {
		name := strings.TrimLeft(pair[0], "+-")
		if form.Find(fmt.Sprintf("[name=%q]", name)).Length() == 0 {
			p.t.Fatalf("there is no field %s in %v", name, p)
		}
		switch pair[0][0] {
		case '+':
			posted.Add(name, pair[1])
		case '-':
			posted[name] = slices.DeleteFunc(posted[name], func(value string) bool { return value == pair[1] })
		default:
			posted.Set(name, pair[1])
		}
	}
	if name, ok := button.Attr("name"); ok {
		posted.Set(name, button.AttrOr("value", ""))
	}
	action := p.resolve(button.AttrOr("formaction", form.AttrOr("action", "")))
	if !strings.EqualFold(form.AttrOr("method", ""), "post") {
		action, _, _ = strings.Cut(action, "?")
		return p.get(action + "?" + posted.Encode())
	}
	return p.send(action, posted)
}

func (p page) isLive() bool { return p.dom.Find("[data-live]").Length() > 0 }

// settled loads the page again for as long as it says that work is under way. A delete ends on a
// list, whose work may be that of other tests.
func (p page) settled() page {
	p.t.Helper()
	isAtWork := func() bool { return p.isLive() && p.url.Query().Get("done") != "deleted" }
	eventually(p.t, p.url.String()+" has settled", func() bool {
		if isAtWork() {
			p = p.get(p.url.String())
		}
		return !isAtWork()
	})
	return p
}

// pageOf returns the console's path of what an API path names.
func pageOf(apiPath string) string {
	return strings.TrimPrefix(strings.TrimPrefix(apiPath, "/v1/"), "service_")
}

func (f *fixture) orderForm(b browser, plan string) page {
	b.t.Helper()
	return b.get("plans/" + f.plan[plan] + "/provision").is(200)
}
