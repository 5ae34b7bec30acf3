package web

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
)

// Request is an authenticated request.
type Request struct {
	*http.Request
	Caller access.Caller
	Query  url.Values
}

func (r *Request) parseQuery(route Route) (err error) {
	// A semicolon is ordinary text here. It is escaped first, because ParseQuery refuses a bare one.
	r.Query, err = url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B"))
	if err != nil {
		return model.Invalid("The query string is malformed: %v.", err)
	}
	dryRun, err := r.Flag("dry_run")
	if err != nil {
		return err
	}
	if dryRun && !route.DryRun && route.Method != http.MethodGet {
		return model.Invalid("Only a broker's create and patch have a dry_run. Nothing was changed.")
	}
	return nil
}

// Param returns a query parameter. If the parameter is repeated, its last value counts.
func (r *Request) Param(name string) string {
	if values := r.Query[name]; len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}

// Flag returns a boolean query parameter, which is false if absent or empty.
func (r *Request) Flag(name string) (bool, error) {
	text := r.Param(name)
	value, err := strconv.ParseBool(text)
	if text != "" && err != nil {
		return false, model.Invalid("The parameter %s must be true or false, not %q.", name, text)
	}
	return value, nil
}

var correlationHeaders = []string{
	"X-Correlation-Id",
	"X-Correlationid",
	"X-Forrequest-Id",
	"X-Request-Id",
	"X-Vcap-Request-Id",
	"X-Broker-Api-Request-Identity",
}

// correlationID returns the ID that the client sent, or else a new one. It accepts
// only printable ASCII, because the ID is copied into other headers.
func correlationID(header http.Header) string {
	unprintable := func(c rune) bool { return c < ' ' || c > '~' }
	for _, name := range correlationHeaders {
		if id := header.Get(name); id != "" && len(id) <= model.MaxName && !strings.ContainsFunc(id, unprintable) {
			return id
		}
	}
	return uuid.NewString()
}

// headSize returns the size of the request line and the headers. It leaves out
// the headers that API Gateway adds, because the client did not send them.
func headSize(r *http.Request) int {
	size := len(r.Method) + len(r.URL.EscapedPath()) + len(r.URL.RawQuery) + len(" ? HTTP/1.1")
	for name, values := range r.Header {
		if strings.HasPrefix(name, "X-Amzn-") || strings.Contains(name, "Forwarded") {
			continue
		}
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	return size
}
