package web

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"servicemanager/shared/access"
	"servicemanager/shared/auth"
	"servicemanager/shared/model"
)

// Request is an authenticated request.
type Request struct {
	*http.Request
	Caller access.Caller
	Query  url.Values
	// Identity has more about the Caller. Both are zero on a public route.
	Identity auth.Identity
	// Auth is the authenticator of the handler that took the request.
	Auth *auth.Authenticator
}

// refuseUnread refuses a change that has a body or a condition which its handler would not look at.
func (r *Request) refuseUnread(route Route) error {
	if !route.isChange() {
		return nil
	}
	if r.Header.Values("If-Match") != nil && !strings.HasSuffix(route.Path, "/{id}") {
		return model.Invalid("Only the patch or the delete of one entity takes If-Match. Nothing was changed.")
	}
	if route.NoBody || route.Method == http.MethodDelete {
		_, err := Decode[struct{}](r)
		return err
	}
	return nil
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
