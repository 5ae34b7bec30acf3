// Package cleartext keeps secrets from crossing a network over plain HTTP.
package cleartext

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// isLoopback reports whether a host name or an address means this machine.
func isLoopback(host string) bool {
	if address, err := netip.ParseAddr(host); err == nil {
		return address.Unmap().IsLoopback()
	}
	return strings.HasSuffix("."+strings.ToLower(host), ".localhost")
}

// Exposes reports whether a request to the URL would cross a network unencrypted.
func Exposes(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Scheme == "http" && !isLoopback(u.Hostname())
}

// Guard is a transport for URLs that come from someone else, as in a discovery document or a redirect.
type Guard struct {
	Next http.RoundTripper
	// AllowHTTP lets every request pass.
	AllowHTTP bool
}

// RoundTrip refuses a request that would cross a network unencrypted.
func (g Guard) RoundTrip(r *http.Request) (*http.Response, error) {
	if g.AllowHTTP || !Exposes(r.URL.String()) {
		return g.Next.RoundTrip(r)
	}
	if r.Body != nil {
		// A transport must close the body, and the refusal is the error that matters.
		_ = r.Body.Close()
	}
	return nil, fmt.Errorf("%s is plain http, which needs SM_ALLOW_HTTP", r.URL.Host)
}
