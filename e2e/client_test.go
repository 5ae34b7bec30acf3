package e2e_test

import (
	"encoding/base64"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/tidwall/gjson"
)

// client sends requests as one caller, and checks every answer against the OpenAPI document.
type client struct {
	t      *testing.T
	base   string
	header http.Header
	// unchecked is for a broker's own answers, and for malformed ones that the proxy passes on.
	unchecked bool
}

var (
	httpClient = &http.Client{
		Transport:     &http.Transport{MaxIdleConnsPerHost: 64, IdleConnTimeout: 1e9},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	// secrets holds those that do not contain testbroker.Secret: tokens and generated passwords.
	secrets sync.Map
)

func (s *system) anonymous(t *testing.T) client {
	c := client{t: t, base: s.url, header: http.Header{}}
	if s.isKillable {
		// A kept connection could be used once more before the client has noticed that its process is dead.
		return c.with("Connection", "close")
	}
	return c
}

func (s *system) bearer(t *testing.T, claims string, args ...any) client {
	token := s.issuer.Token(fmt.Sprintf(claims, args...))
	secrets.Store(token[len(token)-40:], true)
	return s.anonymous(t).with("Authorization", "Bearer "+token)
}

func (s *system) admin(t *testing.T) client { return s.bearer(t, `{"scope":"sm/admin","sub":"admin"}`) }

func (s *system) tenant(t *testing.T, name string) client {
	return s.bearer(t, `{"scope":"sm/tenant","tenant":%q}`, name)
}

func (c client) basic(username, password string) client {
	return c.with("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(username+":"+password)))
}

func (c client) with(name, value string) client {
	c.header = maps.Clone(c.header)
	c.header.Set(name, value)
	return c
}

func (c client) in(t *testing.T) client {
	c.t = t
	return c
}

func (c client) try(method, path, body string) (reply, error) {
	r := reply{c: c, request: method + " " + path}
	request, err := http.NewRequest(method, c.base+path, strings.NewReader(body))
	if err != nil {
		return r, err
	}
	request.Header = maps.Clone(c.header)
	response, err := httpClient.Do(request)
	if err != nil {
		return r, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	r.status, r.header, r.body = response.StatusCode, response.Header, string(text)
	return r, err
}

// do may be called from any goroutine.
func (c client) do(method, path, body string) reply {
	c.t.Helper()
	r, err := c.try(method, path, body)
	if err == nil && !c.unchecked {
		err = conforms(method, path, r)
	}
	if err != nil {
		c.t.Errorf("%v: %.2000v", r, err)
	}
	return r
}

func (c client) get(path string) reply { c.t.Helper(); return c.do(http.MethodGet, path, "") }

func (c client) delete(path string) reply { c.t.Helper(); return c.do(http.MethodDelete, path, "") }

func (c client) post(path, body string, args ...any) reply {
	c.t.Helper()
	return c.do(http.MethodPost, path, fmt.Sprintf(body, args...))
}

func (c client) put(path, body string, args ...any) reply {
	c.t.Helper()
	return c.do(http.MethodPut, path, fmt.Sprintf(body, args...))
}

func (c client) patch(path, body string, args ...any) reply {
	c.t.Helper()
	return c.do(http.MethodPatch, path, fmt.Sprintf(body, args...))
}

func where(collection, query string, args ...any) string {
	return collection + "?fieldQuery=" + url.QueryEscape(fmt.Sprintf(query, args...))
}

func labelled(collection, query string, args ...any) string {
	return collection + "?labelQuery=" + url.QueryEscape(fmt.Sprintf(query, args...))
}

// all follows a list's tokens, and returns a field of every item.
func (c client) all(path, field string) (values []string) {
	c.t.Helper()
	if !strings.Contains(path, "?") {
		path += "?max_items=1000"
	}
	for token := ""; ; {
		page := c.get(path + "&token=" + token).is(200)
		values = append(values, page.strings("items.#."+field)...)
		if token = page.str("token"); token == "" {
			return values
		}
	}
}

type reply struct {
	c       client
	request string
	status  int
	header  http.Header
	body    string
}

func (r reply) String() string { return fmt.Sprintf("%.300s: %d %.1500s", r.request, r.status, r.body) }

// str returns the value at a gjson path: a string's text, or any other value as it is spelled.
func (r reply) str(path string) string {
	if value := gjson.Get(r.body, path); value.Type != gjson.String {
		return value.Raw
	}
	return gjson.Get(r.body, path).Str
}

func (r reply) strings(path string) (values []string) {
	for _, value := range gjson.Get(r.body, path).Array() {
		values = append(values, value.String())
	}
	return values
}

func (r reply) id() string { return r.str("id") }

func (r reply) is(status int) reply {
	r.c.t.Helper()
	if r.status != status {
		r.c.t.Fatalf("want %d from %v", status, r)
	}
	return r
}

// has takes pairs of a path and its value; "" means absent.
func (r reply) has(pairs ...string) reply {
	r.c.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got := r.str(pairs[i]); got != pairs[i+1] {
			r.c.t.Errorf("%s = %.300q, want %.300q in %v", pairs[i], got, pairs[i+1], r)
		}
	}
	return r
}

// says checks that the description has all the words.
func (r reply) says(words ...string) reply {
	r.c.t.Helper()
	return r.mentions("description", words...)
}

// mentions checks that a text, or an array of texts, has all the words.
func (r reply) mentions(path string, words ...string) reply {
	r.c.t.Helper()
	for _, word := range words {
		if !strings.Contains(strings.Join(r.strings(path), " "), word) {
			r.c.t.Errorf("want %q in the %s of %v", word, path, r)
		}
	}
	return r
}

func (r reply) fails(status int, code string, words ...string) reply {
	r.c.t.Helper()
	return r.is(status).has("error", code).says(words...)
}

// operation is the path in a 202.
func (r reply) operation() string { r.c.t.Helper(); return r.is(202).header.Get("Location") }

// resource is the path of the entity in a 202.
func (r reply) resource() string {
	r.c.t.Helper()
	path, _, _ := strings.Cut(r.operation(), "/operations/")
	return path
}

// ends follows a 202 until its operation has that state, and returns the operation.
func (r reply) ends(state string) (op reply) {
	r.c.t.Helper()
	eventually(r.c.t, r.request+" has ended", func() bool {
		op = r.c.get(r.operation()).is(200)
		return op.str("state") != "in progress"
	})
	return op.has("state", state)
}

// succeeded accepts an update or a delete that outlasted the budget, as a large one may on a busy machine.
func (r reply) succeeded() {
	r.c.t.Helper()
	if r.status == http.StatusAccepted {
		r.ends("succeeded")
	} else {
		r.is(200)
	}
}

// until polls a path until a field has a value.
func (c client) until(path, field, value string) (r reply) {
	c.t.Helper()
	eventually(c.t, fmt.Sprintf("%s has %s = %s", path, field, value), func() bool {
		r = c.get(path)
		return r.str(field) == value
	})
	return r
}

func (c client) untilGone(path string) {
	c.t.Helper()
	c.until(path+"?attach_last_operations=true", "error", "NotFound")
}

// sent wraps a body that the broker got, so that it can be checked like a reply.
func (c client) sent(body string) reply {
	return reply{c: c, request: "sent to the broker", body: body}
}
