package page

import (
	"context"
	"maps"
	"net/http"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/signin"
	"servicemanager/functions/console/internal/snippet"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// Visit is one request. Nothing in it outlives the request, so nothing passes from one person to another.
type Visit struct {
	Config
	Ctx     context.Context
	w       http.ResponseWriter
	Request *http.Request

	// These are set once the person is known to be signed in.
	session signin.Session
	Client  client.Client
	Who     api.Identity
	// returnTo is the page that a sign-in was begun for.
	returnTo string
}

// ID returns the ID in the request's path.
func (v *Visit) ID() string { return v.Request.PathValue("id") }

// Param returns a parameter of the request's query.
func (v *Visit) Param(name string) string { return strings.TrimSpace(v.Request.URL.Query().Get(name)) }

// IsPost reports whether the request may change something or show a secret.
func (v *Visit) IsPost() bool { return v.Request.Method == http.MethodPost }

// IsOfScript reports whether the console's script has sent the request, and no person.
func (v *Visit) IsOfScript() bool { return v.Request.Header.Get(signin.ScriptHeader) != "" }

// OpenButton draws a page that holds secrets, which a GET must not show.
const OpenButton = "open"

// Pressed reports whether the request is a post by the button with this value.
func (v *Visit) Pressed(button string) bool { return v.Request.PostForm.Get(form.Button) == button }

// Send makes one call to the API as the person.
func (v *Visit) Send(r client.Request) (client.Answer, error) { return v.Client.Send(v.Ctx, r) }

// Curl returns no command for a body that is longer than Linux lets an argument be.
func (v *Visit) Curl(r client.Request) string {
	const longestArgument = 128 << 10
	if len(r.Body) > longestArgument {
		return ""
	}
	return snippet.Curl(v.PublicAPIURL, v.Client.Tenant, r)
}

// Hide implements form.Vault.
func (v *Visit) Hide(secret string) string { return v.SignIn.Hide(v.Who.Subject, secret) }

// Reveal implements form.Vault.
func (v *Visit) Reveal(text string) (string, bool) { return v.SignIn.Reveal(v.Who.Subject, text) }

// Here returns the request's own address with some parameters changed. It takes pairs of a name
// and a value, and an empty value removes the parameter.
func (v *Visit) Here(pairs ...string) string {
	query := maps.Clone(v.Request.URL.Query())
	query.Del(NoticeParameter)
	query.Del(signin.TurnParameter)
	return withQuery(v.Request.URL.EscapedPath(), query, pairs)
}
