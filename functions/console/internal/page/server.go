// Package page has what every page of the console needs: one request with its session, the paths and sections,
// the calls to the API, rendering and failures. A handler returns what to answer or an error. A GET changes
// nothing and shows no secret.
package page

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"time"

	"github.com/google/uuid"

	"servicemanager/functions/console/internal/signin"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
	"servicemanager/shared/telemetry"
)

// Route leads some requests to a handler.
type Route struct {
	Methods []string
	// Path is below Root.
	Path   string
	Handle Handler
}

// Root is the path of the first page. All others are below it.
const Root = "/console/"

const (
	// requestLimit is less than API Gateway's, so that a page can still say what took too long.
	requestLimit = 28 * time.Second
	// maxPostBytes leaves room for the largest parameters, with every byte escaped.
	maxPostBytes = 2 << 20
	// policy allows no inline code, and no image but the console's own and those inside a catalog.
	policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

// Config is what the pages need.
type Config struct {
	SignIn               *signin.Flow
	APIURL, PublicAPIURL string
	HTTP                 *http.Client
	Log                  *slog.Logger

	// root is where browsers find Root.
	root string
}

// Handler answers one request. An error becomes a page that explains it.
type Handler func(*Visit) (Reply, error)

// NewHandler serves everything below Root. It redirects "/" there, for a host that serves nothing else.
func NewHandler(config Config, routes []Route) http.Handler {
	config.root = config.SignIn.Home.Path
	mux := http.NewServeMux()
	for _, r := range routes {
		for _, method := range r.Methods {
			mux.Handle(method+" "+Root+r.Path, config.serve(r.Handle))
		}
	}
	mux.HandleFunc(staticRoute, serveStatic)
	mux.Handle("GET /{$}", http.RedirectHandler(Root, http.StatusFound))
	mux.Handle("/", config.serve(unknownPage))

	// SameSite does not do this, because all ports of a host are one site.
	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(config.serve(crossOriginPost))
	protected := config.belowHome(sameOrigin.Handler(mux))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// API Gateway hands over the decoded path, so both runtimes route on that. No ID then has a slash.
		r.URL.RawPath = ""
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cross-Origin-Opener-Policy", "same-origin")
		// With no-referrer, a browser would send the Origin of our own posts as null.
		w.Header().Set("Referrer-Policy", "same-origin")
		if config.SignIn.Home.Scheme == "https" {
			w.Header().Set("Strict-Transport-Security", "max-age=31536000")
		}
		protected.ServeHTTP(w, r)
	})
}

func (c Config) serve(handle Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin := telemetry.Origin{CorrelationID: uuid.NewString(), Received: time.Now()}
		ctx, cancel := context.WithTimeout(telemetry.WithOrigin(r.Context(), origin), requestLimit)
		defer cancel()
		r.Body = http.MaxBytesReader(w, r.Body, maxPostBytes)
		v := &Visit{
			Config:  c,
			Ctx:     ctx,
			w:       w,
			Request: r.WithContext(ctx),
			Client:  client.New(c.APIURL, c.HTTP),
		}
		v.Client.CorrelationID = origin.CorrelationID
		v.Client.RetriesReads = true
		answer, err := v.run(handle)
		if err != nil {
			answer = v.failure(err)
		}
		status := v.write(answer)
		c.Log.LogAttrs(ctx, slog.LevelInfo, "page",
			slog.String("method", r.Method),
			slog.String("path", r.URL.Path),
			slog.Int("status", status),
			slog.String("caller", v.Who.Subject),
			slog.Int64("ms", time.Since(origin.Received).Milliseconds()),
		)
	})
}

func (v *Visit) run(handle Handler) (_ Reply, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if v.SignIn.ClientID == "" {
		return notSetUp(v), nil
	}
	if len(v.Request.URL.RequestURI()) > model.MaxRequestHeadBytes {
		text := fmt.Sprintf("The limit is %d bytes.", model.MaxRequestHeadBytes)
		return Message(http.StatusBadRequest, "The address is too long", text), nil
	}
	if err := v.Request.ParseForm(); err != nil {
		text := fmt.Sprintf("It is malformed, or larger than %d MiB: %v.", maxPostBytes>>20, err)
		return Message(http.StatusBadRequest, "The request could not be read", text), nil
	}
	if sizeOf(v.Request.PostForm) > model.MaxBodyBytes {
		text := fmt.Sprintf("The limit is %d MiB. Go back, and shorten it.", model.MaxBodyBytes>>20)
		return Message(http.StatusBadRequest, "The form is too large", text), nil
	}
	return handle(v)
}

func sizeOf(posted url.Values) (size int) {
	for name, values := range posted {
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	return size
}
