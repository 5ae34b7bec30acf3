// Package testbroker is a broker that behaves well unless a test scripts otherwise, and records every call.
package testbroker

import (
	"io"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"
)

// Kind is an OSB route.
type Kind string

// These are the kinds of call.
const (
	Catalog      Kind = "GET /v2/catalog"
	Provision    Kind = "PUT " + instance
	Update       Kind = "PATCH " + instance
	Deprovision  Kind = "DELETE " + instance
	Fetch        Kind = "GET " + instance
	Poll         Kind = "GET " + instance + "/last_operation"
	Bind         Kind = "PUT " + binding
	Unbind       Kind = "DELETE " + binding
	FetchBinding Kind = "GET " + binding
	PollBinding  Kind = "GET " + binding + "/last_operation"
	// Stray is any other request.
	Stray Kind = "/"

	instance = "/v2/service_instances/{instance}"
	binding  = instance + "/service_bindings/{binding}"
)

// Call is a request that the broker got.
type Call struct {
	Kind              Kind
	Instance, Binding string
	RawQuery, Body    string
	Query             url.Values
	Header            http.Header
	At                time.Time
}

// Answer is a scripted response. With no Status, the broker behaves as usual after the wait.
type Answer struct {
	Status int
	Body   string
	Header http.Header
	// Effect makes the broker do the work although it answers with the Status.
	Effect bool
	// Delay and Until hold the answer back, after the work has been done.
	Delay time.Duration
	Until <-chan struct{}
	// Drop closes the connection instead of answering.
	Drop bool
}

// Broker is an http.Handler.
type Broker struct {
	mux *http.ServeMux

	mu        sync.Mutex
	catalog   string
	calls     []Call
	next      map[Kind][]Answer
	always    map[Kind]Answer
	resources map[string]*resource
	held      bool
}

// New returns a broker with a catalog.
func New(catalog string) *Broker {
	b := &Broker{
		mux:       http.NewServeMux(),
		catalog:   catalog,
		next:      map[Kind][]Answer{},
		always:    map[Kind]Answer{},
		resources: map[string]*resource{},
	}
	kinds := []Kind{
		Catalog, Provision, Update, Deprovision, Fetch, Poll, Bind, Unbind, FetchBinding, PollBinding, Stray,
	}
	for _, kind := range kinds {
		b.mux.HandleFunc(string(kind), func(w http.ResponseWriter, r *http.Request) { b.serve(kind, w, r) })
	}
	return b
}

func (b *Broker) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, pattern := b.mux.Handler(r)
	startsWithTwoSlashes := len(r.URL.Path) > 1 && r.URL.Path[1] == '/'
	if startsWithTwoSlashes || pattern == "" {
		// The mux would redirect to the clean path, which would hide the client's mistake from the test.
		b.serve(Stray, w, r)
		return
	}
	b.mux.ServeHTTP(w, r)
}

func (b *Broker) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

// SetCatalog replaces the catalog.
func (b *Broker) SetCatalog(catalog string) { b.locked(func() { b.catalog = catalog }) }

// Next scripts the next answers of a kind.
func (b *Broker) Next(kind Kind, answers ...Answer) {
	b.locked(func() { b.next[kind] = append(b.next[kind], answers...) })
}

// Always scripts every answer of a kind after those of Next. The zero Answer ends that.
func (b *Broker) Always(kind Kind, answer Answer) { b.locked(func() { b.always[kind] = answer }) }

// Hold keeps asynchronous operations in progress, or lets them finish.
func (b *Broker) Hold(held bool) { b.locked(func() { b.held = held }) }

// Calls returns the calls of the kinds, in order.
func (b *Broker) Calls(kinds ...Kind) (calls []Call) {
	b.locked(func() {
		calls = slices.DeleteFunc(slices.Clone(b.calls), func(c Call) bool { return !slices.Contains(kinds, c.Kind) })
	})
	return calls
}

// Holdings returns the IDs of the instances and bindings that exist, sorted.
func (b *Broker) Holdings() (ids []string) {
	b.locked(func() {
		for id := range b.resources {
			ids = append(ids, id)
		}
	})
	slices.Sort(ids)
	return ids
}

func (b *Broker) serve(kind Kind, w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	call := Call{
		Kind:     kind,
		Instance: r.PathValue("instance"),
		Binding:  r.PathValue("binding"),
		RawQuery: r.URL.RawQuery,
		Body:     string(body),
		Query:    r.URL.Query(),
		Header:   r.Header,
		At:       time.Now(),
	}
	var answer Answer
	b.locked(func() {
		b.calls = append(b.calls, call)
		answer = b.always[kind]
		if scripted := b.next[kind]; len(scripted) > 0 {
			answer = scripted[0]
			b.next[kind] = scripted[1:]
		}
		if answer.Status == 0 {
			answer.Status, answer.Body = b.behave(call)
		} else if answer.Effect {
			b.behave(call)
		}
	})
	if answer.Until != nil {
		select {
		case <-answer.Until:
		case <-r.Context().Done():
		}
	}
	select {
	case <-time.After(answer.Delay):
	case <-r.Context().Done():
	}
	if answer.Drop {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Content-Type", "application/json")
	for name, values := range answer.Header {
		w.Header()[name] = values
	}
	w.WriteHeader(answer.Status)
	_, _ = io.WriteString(w, answer.Body)
}
