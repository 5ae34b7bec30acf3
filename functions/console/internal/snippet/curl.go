// Package snippet writes the commands that people copy out of the console. Whatever a broker or a user wrote
// stays one word of a command. A command that is run a second time does no more than the first.
package snippet

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"al.essio.dev/pkg/shellescape"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Curl returns the command that makes a request, as the tenant if there is one. The token is left to a variable.
func Curl(apiURL, tenant string, r client.Request) string {
	address := shellescape.Quote(apiURL + r.Target())
	lines := []string{"curl -sS -X " + r.Method + " " + address, `-H "Authorization: Bearer $TOKEN"`}
	if r.Method == http.MethodGet {
		lines[0] = "curl -sS " + address
	}
	for _, header := range []struct{ name, value string }{
		{client.TenantHeader, url.PathEscape(tenant)}, {"If-Match", r.IfMatch}, {client.KeyHeader, r.Key},
	} {
		if header.value != "" {
			lines = append(lines, "-H "+shellescape.Quote(header.name+": "+header.value))
		}
	}
	if r.Body != nil {
		const longestIndented = 2000
		body := shellescape.Quote(model.IndentUpTo(r.Body, longestIndented))
		// A variable that is not set ends the command before it has sent anything.
		for _, secret := range slices.Backward(form.VariableInBody.FindAllStringSubmatch(body, -1)) {
			lines[0] = `: "${` + secret[1] + `:?}" &&` + "\n" + lines[0]
		}
		body = form.VariableInBody.ReplaceAllString(body, `'"$$(jq -n --arg v "$$$1" '$$v')"'`)
		lines = append(lines, "-H 'Content-Type: application/json'", "-d "+body)
	}
	return strings.Join(lines, " \\\n  ")
}
