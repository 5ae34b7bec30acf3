package pages

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"path"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/signin"
	"servicemanager/functions/console/internal/snippet"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// visit is one request. Nothing in it outlives the request, so nothing passes from one person to another.
type visit struct {
	Config
	ctx context.Context
	w   http.ResponseWriter
	r   *http.Request

	// These are set once the person is known to be signed in.
	session   signin.Session
	apiClient client.Client
	who       api.Identity
}

// id returns the ID in the request's path.
func (v *visit) id() string { return v.r.PathValue("id") }

// param returns a parameter of the request's query.
func (v *visit) param(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

func (v *visit) isPost() bool { return v.r.Method == http.MethodPost }

// pressed reports whether the request is a post by the button with this value.
func (v *visit) pressed(button string) bool { return v.r.PostForm.Get(form.Button) == button }

func (v *visit) send(r client.Request) (client.Answer, error) { return v.apiClient.Send(v.ctx, r) }

// curl returns no command for a body that is longer than Linux lets an argument be.
func (v *visit) curl(r client.Request) string {
	const longestArgument = 128 << 10
	if len(r.Body) > longestArgument {
		return ""
	}
	return snippet.Curl(v.PublicAPIURL, v.apiClient.Tenant, r)
}

// here returns the request's own address with some parameters changed. It takes pairs of a name
// and a value, and an empty value removes the parameter.
func (v *visit) here(pairs ...string) string {
	query := maps.Clone(v.r.URL.Query())
	query.Del(noticeParameter)
	return withQuery(v.r.URL.EscapedPath(), query, pairs)
}

// pathTo returns the path of a page. Each part stays one segment.
func pathTo(parts ...string) string {
	escaped := make([]string, len(parts))
	for i, part := range parts {
		escaped[i] = url.PathEscape(part)
	}
	return Root + strings.Join(escaped, "/")
}

// with adds pairs of a name and a value to a path that has no query.
func with(path string, pairs ...string) string { return withQuery(path, url.Values{}, pairs) }

func withQuery(path string, query url.Values, pairs []string) string {
	for i := 0; i < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
		if pairs[i+1] == "" {
			query.Del(pairs[i])
		}
	}
	return strings.TrimSuffix(path+"?"+query.Encode(), "?")
}

// ownPage returns an address that came with a request if it is one of the console's, and otherwise Root.
func ownPage(address string) string {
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
