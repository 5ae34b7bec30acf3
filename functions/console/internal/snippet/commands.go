// Package snippet writes what people copy out of the console: commands and files. Whatever
// a broker or a user wrote stays one word of a command, or one value of a file.
package snippet

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"al.essio.dev/pkg/shellescape"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"

	"servicemanager/shared/model"
)

// assignment sets a shell's variable. In a bare value, zsh would expand an = at the start or after a colon.
func assignment(name, value string) string {
	word := shellescape.Quote(value)
	if word == value && strings.Contains(":"+value, ":=") {
		word = "'" + value + "'"
	}
	return name + "=" + word
}

// Curl returns the command that makes a request, as the tenant if there is one. The token is left to a variable.
func Curl(apiURL, tenant string, r client.Request) string {
	address := shellescape.Quote(apiURL + r.Target())
	lines := []string{"curl -sS -X " + r.Method + " " + address, `-H "Authorization: Bearer $TOKEN"`}
	if r.Method == http.MethodGet {
		lines[0] = "curl -sS " + address
	}
	if tenant != "" {
		lines = append(lines, "-H "+shellescape.Quote(client.TenantHeader+": "+url.PathEscape(tenant)))
	}
	if r.IfMatch != "" {
		lines = append(lines, "-H "+shellescape.Quote("If-Match: "+r.IfMatch))
	}
	if r.Body != nil {
		const longestIndented = 2000
		body := form.IndentUpTo(r.Body, longestIndented)
		lines = append(lines, "-H 'Content-Type: application/json'", "-d "+shellescape.Quote(body))
	}
	return strings.Join(lines, " \\\n  ")
}

// Attach returns the commands that give a platform its credentials, and register the brokers in it.
func Attach(apiURL string, platform api.Platform, brokers []api.Broker) string {
	login := platform.Credentials.Basic
	lines := []string{assignment("SM_USER", login.Username), assignment("SM_PASSWORD", login.Password)}
	kind := strings.ToLower(strings.TrimSpace(platform.Type))
	if kind == "kubernetes" {
		lines = append(lines, `kubectl create secret generic sm -n catalog \`,
			`  --from-literal username="$SM_USER" --from-literal password="$SM_PASSWORD"`)
	}
	for _, broker := range brokers {
		proxy := apiURL + "/v1/osb/" + url.PathEscape(broker.ID)
		name := objectName("sm-" + broker.Name)
		switch kind {
		case model.CloudFoundry:
			lines = append(lines, fmt.Sprintf(`cf create-service-broker %s "$SM_USER" "$SM_PASSWORD" %s`,
				name, shellescape.Quote(proxy)))
		case "kubernetes":
			lines = append(lines, fmt.Sprintf(clusterBroker, name, proxy))
		default:
			lines = append(lines, `curl -sS -u "$SM_USER:$SM_PASSWORD" `+shellescape.Quote(proxy+"/v2/catalog"))
		}
	}
	return strings.Join(lines, "\n")
}

const clusterBroker = `kubectl apply -f - <<'END'
apiVersion: servicecatalog.k8s.io/v1beta1
kind: ClusterServiceBroker
metadata: {name: %s}
spec:
  url: %q
  authInfo: {basic: {secretRef: {namespace: catalog, name: sm}}}
END`
