// Package agentrelay stands between a stock platform agent and the Service Manager. It passes the agent's
// requests through, and serves the notifications websocket, which API Gateway cannot.
//
// It never sends a notification. The agent reads everything again, which it calls a resync, whenever it connects
// without knowing a notification's number. So the relay tells it of a change by hanging up.
package agentrelay

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"net/url"
	"sync"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// NotificationsPath is where the agent opens its websocket.
const NotificationsPath = "/v1/notifications"

// Options configures a Relay.
type Options struct {
	// Upstream is the Service Manager's URL.
	Upstream *url.URL
	// Interval is the time between two looks at a platform's revision.
	Interval  time.Duration
	Transport http.RoundTripper
	Log       *slog.Logger
}

// Relay is an http.Handler. It remembers nothing but the sockets that are open, which end with their
// requests' contexts.
type Relay struct {
	options Options
	proxy   *httputil.ReverseProxy

	mu      sync.Mutex
	watches map[*watch]bool
}

// New returns a relay.
func New(options Options) *Relay {
	r := &Relay{options: options, watches: map[*watch]bool{}}
	r.proxy = &httputil.ReverseProxy{
		Rewrite:        func(request *httputil.ProxyRequest) { request.SetURL(options.Upstream) },
		Transport:      options.Transport,
		ModifyResponse: r.noteAnswer,
		ErrorHandler:   r.noteNoAnswer,
		ErrorLog:       slog.NewLogLogger(options.Log.Handler(), slog.LevelWarn),
	}
	return r
}

func (r *Relay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	if request.URL.Path == NotificationsPath {
		r.serveNotifications(w, request)
		return
	}
	// The proxy ends with a panic if an answer breaks off after its head.
	isPassedOn := false
	defer func() {
		if !isPassedOn {
			r.noteFailure(request)
		}
	}()
	r.proxy.ServeHTTP(w, request)
	isPassedOn = true
}

func (r *Relay) noteAnswer(answer *http.Response) error {
	if answer.StatusCode >= http.StatusInternalServerError || answer.StatusCode == http.StatusTooManyRequests {
		r.noteFailure(answer.Request)
	}
	return nil
}

func (r *Relay) noteNoAnswer(w http.ResponseWriter, request *http.Request, err error) {
	r.noteFailure(request)
	if !errors.Is(err, context.Canceled) {
		r.options.Log.Warn("a request got no answer", "method", request.Method, "path", request.URL.Path, "error", err)
	}
	refuse(w, http.StatusBadGateway, model.Unavailable, "The relay got no answer from the Service Manager.")
}

// noteFailure tells the sockets of a request's sender that its resync has failed, as the agent does not retry one.
func (r *Relay) noteFailure(request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for w := range r.watches {
		if w.authorization == request.Header.Get("Authorization") {
			w.owesResync.Store(true)
		}
	}
}

// enlist lets a watch hear of failed requests until the returned function is called.
func (r *Relay) enlist(w *watch) (leave func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.watches[w] = true
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.watches, w)
	}
}

// refuse answers with an error in the Service Manager's own shape.
func refuse(w http.ResponseWriter, status int, code model.Code, description string) {
	// Strings always encode.
	body, _ := model.Marshal(api.ErrorBody{Code: code, Description: description})
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	// The write fails only if the client has gone, and then there is nobody to tell.
	_, _ = w.Write(body)
}
