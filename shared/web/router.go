// Package web makes an http.Handler from handlers that return a response or an
// error. It does the routing, authentication, decoding, error responses and request log.
package web

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/auth"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
)

// Handler serves a request whose caller may take the route's action.
type Handler func(context.Context, *Request) (Response, error)

// Route is one method on one path, in ServeMux's syntax, except that "/" is the root alone.
// A route for GET also serves HEAD, and its handler sees that as a GET.
type Route struct {
	Method, Path string
	Action       access.Action
	Kind         model.Kind
	Handle       Handler
	// Parameters are all the query parameters that a route takes, if it changes something.
	Parameters []string
	// NoBody marks a route that changes something and reads no body. A DELETE never reads one.
	NoBody bool
}

// isChange reports whether the route changes something through the management API.
func (r Route) isChange() bool {
	return r.Method != http.MethodGet && r.Action != access.UseOSB && r.Action != access.Public
}

// Response is what a handler returns. The body is JSON unless the header says otherwise.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
}

// JSON returns a response with an encoded body.
func JSON[T any](status int, body T) (Response, error) {
	text, err := model.Marshal(body)
	return Response{Status: status, Body: text}, err
}

type router struct {
	mux   *http.ServeMux
	store *store.Store
	auth  *auth.Authenticator
	log   *slog.Logger
}

// NewHandler serves the routes, and answers anything else with a JSON error.
func NewHandler(s *store.Store, authenticator *auth.Authenticator, log *slog.Logger, routes []Route) http.Handler {
	rt := &router{mux: http.NewServeMux(), store: s, auth: authenticator, log: log}
	// The pattern "/" catches every unknown path. It has no methods, so dispatch answers it with a 404.
	byPath := map[string]map[string]Route{"/": nil}
	for _, route := range routes {
		pattern := route.Path
		if pattern == "/" {
			pattern = "/{$}"
		}
		if byPath[pattern] == nil {
			byPath[pattern] = map[string]Route{}
		}
		byPath[pattern][route.Method] = route
		if route.Method == http.MethodGet {
			byPath[pattern][http.MethodHead] = route
		}
	}
	for pattern, methods := range byPath {
		rt.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { rt.serve(w, r, methods) })
	}
	return rt
}

func (rt *router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// API Gateway hands over the decoded path, so both runtimes route on that.
	r.URL.RawPath = ""
	if r.URL.Path != path.Clean("/"+r.URL.Path) {
		// The mux would redirect a path such as /v1//platforms. We answer that there is no such route.
		rt.serve(w, r, nil)
		return
	}
	rt.mux.ServeHTTP(w, r)
}

func (rt *router) serve(w http.ResponseWriter, r *http.Request, methods map[string]Route) {
	origin := telemetry.Origin{CorrelationID: correlationID(r.Header), Received: time.Now()}
	ctx := telemetry.WithOrigin(r.Context(), origin)
	request := &Request{Request: r, Auth: rt.auth}
	response, err := rt.dispatch(ctx, request, methods, w.Header())
	if err != nil {
		response = rt.failure(ctx, request.Identity.Explain(err))
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Correlation-Id", origin.CorrelationID)
	w.Header().Set("Content-Length", strconv.Itoa(len(response.Body)))
	maps.Copy(w.Header(), response.Header)
	// OSB asks for this echo. It is made here so that a refusal of the route or the credentials has it too.
	if identity := r.Header.Get(osb.RequestIdentityHeader); identity != "" {
		w.Header().Set(osb.RequestIdentityHeader, identity)
	}
	w.WriteHeader(response.Status)
	if r.Method != http.MethodHead {
		// The write fails only if the client has gone, and then there is nobody to tell.
		_, _ = w.Write(response.Body)
	}
	rt.log.LogAttrs(ctx, slog.LevelInfo, "request",
		slog.String("method", r.Method),
		slog.String("path", r.URL.Path),
		slog.Int("status", response.Status),
		slog.String("caller", request.Caller.Subject),
		slog.Int64("ms", time.Since(origin.Received).Milliseconds()),
	)
}

// dispatch checks a request and runs its handler. The methods are the routes of
// the request's path, or nil if the path is unknown.
func (rt *router) dispatch(
	ctx context.Context, r *Request, methods map[string]Route, header http.Header,
) (_ Response, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if size := headSize(r.Request); size > model.MaxRequestHeadBytes {
		return Response{}, model.Errorf(model.PayloadTooLarge,
			"The request line and headers have %d bytes; the limit is %d.", size, model.MaxRequestHeadBytes)
	}
	if methods == nil {
		return Response{}, model.Errorf(model.NotFound, "There is no route %q.", r.URL.Path)
	}
	route, ok := methods[r.Method]
	if !ok {
		header.Set("Allow", strings.Join(slices.Sorted(maps.Keys(methods)), ", "))
		return Response{}, model.Errorf(model.MethodNotAllowed, "This route takes %s.", header.Get("Allow"))
	}
	if r.Method != route.Method {
		// The server still needs the original, to know that it answers a HEAD.
		r.Request = r.Clone(r.Context())
		r.Method = route.Method
	}
	if route.Action != access.Public {
		// This comes first, because the caller's own record may be among those that are missing.
		if err := rt.store.RequireWhole(ctx); err != nil {
			return Response{}, err
		}
		r.Identity, err = rt.auth.Identify(ctx, r.Request)
		r.Caller = r.Identity.Caller
		if err != nil {
			return Response{}, err
		}
	}
	if err := r.Caller.May(route.Action, route.Kind); err != nil {
		return Response{}, err
	}
	if err := r.parseQuery(route); err != nil {
		return Response{}, err
	}
	if err := r.refuseUnread(route); err != nil {
		return Response{}, err
	}
	origin := telemetry.OriginOf(ctx)
	origin.Requester = model.Requester{User: r.Caller.Subject, UserName: r.Caller.Name}
	if r.Caller.Platform != nil {
		origin.OnBehalfOf = osb.OriginatingUser(r.Header.Get(osb.OriginatingIdentityHeader))
	}
	return route.Handle(telemetry.WithOrigin(ctx, origin), r)
}
