package page

import (
	"bytes"
	"net/http"
	"strings"
)

// The console's home may lie below Root, at a path that is a secret. Handlers and templates know only Root,
// so this file takes that part out of each request's path, and puts it into the addresses of each answer.

// belowHome serves a request whose path begins with the home's as if it began with Root. Without the
// secret, a request gets only the static files and a page that tells nothing.
func (c Config) belowHome(pages http.Handler) http.Handler {
	outside := c
	outside.root = Root
	outsiders := http.NewServeMux()
	outsiders.HandleFunc(staticRoute, serveStatic)
	outsiders.Handle("/", outside.serve(func(*Visit) (Reply, error) {
		p := newMessage(http.StatusForbidden, "Open the sign-in link",
			"Open the sign-in link that smlocal printed in its terminal. Each start prints a new one.")
		p.Action = Link{}
		return Base.Show("message", p), nil
	}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rest, isBelow := strings.CutPrefix(r.URL.Path, c.root)
		switch {
		case isBelow:
			r.URL.Path = Root + rest
		// A redirect would go round for ever behind a gateway that drops a final slash, as the emulator's does.
		case r.URL.Path+"/" == c.root:
			r.URL.Path = Root
		case c.root != Root:
			outsiders.ServeHTTP(w, r)
			return
		}
		pages.ServeHTTP(w, r)
	})
}

// relocated returns the address at which a browser finds one of ours. Any other stays as it is.
func (c Config) relocated(address string) string {
	if rest, isOurs := strings.CutPrefix(address, Root); isOurs {
		return c.root + rest
	}
	return address
}

// relocatedIn does that for the addresses in a page. No user's text can match, as its quotes are escaped.
func (c Config) relocatedIn(page []byte) []byte {
	if c.root == Root {
		return page
	}
	for _, attribute := range []string{`href="`, `action="`, `src="`, `data-address="`} {
		page = bytes.ReplaceAll(page, []byte(attribute+Root), []byte(attribute+c.root))
	}
	return page
}
