package page

import (
	"net/url"
	"path"
	"strings"
)

// PathTo returns the path of a page. Each part stays one segment.
func PathTo(parts ...string) string {
	escaped := make([]string, len(parts))
	for i, part := range parts {
		escaped[i] = url.PathEscape(part)
	}
	return Root + strings.Join(escaped, "/")
}

// With adds pairs of a name and a value to a path that has no query.
func With(path string, pairs ...string) string { return withQuery(path, url.Values{}, pairs) }

func withQuery(path string, query url.Values, pairs []string) string {
	for i := 0; i < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
		if pairs[i+1] == "" {
			query.Del(pairs[i])
		}
	}
	return strings.TrimSuffix(path+"?"+query.Encode(), "?")
}

// OwnPage returns an address that came with a request if it is one of the console's, and otherwise Root.
func OwnPage(address string) string {
	const maxBytes = 1500
	u, err := url.Parse(address)
	if err != nil || len(address) > maxBytes || !strings.HasPrefix(address, Root) {
		return Root
	}
	if u.Path != path.Clean(u.Path) || strings.Contains(u.Path, `\`) {
		return Root
	}
	return u.RequestURI()
}

// NoticeParameter names the notice of a redirect, so that nobody can make a link that shows words of their own.
const NoticeParameter = "done"

var notices = map[string]string{
	"created":   "The instance is ready.",
	"bound":     "The binding is ready.",
	"rotated":   "The new binding is ready. Delete the old one once its users have the new credentials.",
	"saved":     "The change is saved.",
	"deleted":   "It has been deleted.",
	"retried":   "The operation has been retried.",
	"resent":    "The requests have been sent again. Each failure goes from here once its new attempt has succeeded.",
	"moved-on":  "Nothing was sent, because that failure has been dealt with meanwhile. This is where it stands.",
	"dismissed": "It has been dismissed.",
	"cancelled": "The operation is cancelled.",
	"registered": "The broker is registered. " +
		"Tenants and platforms see its plans once those have a visibility.",
}

// Noting returns the address at which a page shows one of the notices.
func Noting(path, notice string) string { return With(path, NoticeParameter, notice) }
