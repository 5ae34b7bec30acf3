package snippet

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"strings"

	"al.essio.dev/pkg/shellescape"

	"servicemanager/shared/api"
	"servicemanager/shared/credentials"
	"servicemanager/shared/model"
)

// Kubernetes is a platform's type.
const Kubernetes = "kubernetes"

// UsualType returns the type by which catalogs know a platform, if the given one is another spelling of that.
func UsualType(given string) string {
	switch model.Letters(given) {
	case model.CloudFoundry, "cf":
		return model.CloudFoundry
	case Kubernetes, "k8s":
		return Kubernetes
	}
	return given
}

// Attach returns the commands that give a platform its credentials, and register the brokers in it. They take the
// place of what the platform has of either. The brokers must come oldest first.
func Attach(apiURL string, platform api.Platform, brokers []api.Broker) string {
	login := platform.Credentials.Basic
	lines := []string{
		"SM_USER=" + credentials.ShellWord(login.Username),
		"SM_PASSWORD=" + credentials.ShellWord(login.Password),
	}
	kind := UsualType(platform.Type)
	if kind == Kubernetes {
		lines = append(lines, kubernetesSecret)
	}
	isTaken := map[string]bool{}
	for _, broker := range brokers {
		proxy := apiURL + "/v1/osb/" + url.PathEscape(broker.ID)
		name := credentials.ObjectName("sm-" + broker.Name)
		if isTaken[name] {
			name = fmt.Sprintf("%s-%.4x", name, sha256.Sum256([]byte(broker.ID)))
		}
		isTaken[name] = true
		fetch := `curl -fsS -u "$SM_USER:$SM_PASSWORD" ` + shellescape.Quote(proxy+"/v2/catalog")
		switch kind {
		case model.CloudFoundry:
			lines = append(lines, fmt.Sprintf(cloudFoundryBroker, name, shellescape.Quote(proxy), fetch))
		case Kubernetes:
			lines = append(lines, fmt.Sprintf(kubernetesBroker, name, proxy))
		default:
			lines = append(lines, fetch)
		}
	}
	return strings.Join(lines, "\n")
}

// cloudFoundryBroker enables the offerings only of a broker that is new there. Those of another may have been
// closed on purpose.
const cloudFoundryBroker = `cf update-service-broker %[1]s "$SM_USER" "$SM_PASSWORD" %[2]s || {
  cf create-service-broker %[1]s "$SM_USER" "$SM_PASSWORD" %[2]s &&
  %[3]s | jq -r '.services[].name' |
  while read -r offering; do cf enable-service-access "$offering" -b %[1]s </dev/null; done
}`

const kubernetesSecret = `kubectl create secret generic sm -n catalog --dry-run=client -o yaml \
  --from-literal username="$SM_USER" --from-literal password="$SM_PASSWORD" | kubectl apply -f -`

const kubernetesBroker = `kubectl apply -f - <<'END'
apiVersion: servicecatalog.k8s.io/v1beta1
kind: ClusterServiceBroker
metadata: {name: %s}
spec:
  url: %q
  authInfo: {basic: {secretRef: {namespace: catalog, name: sm}}}
END`
