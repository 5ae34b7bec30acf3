//go:build browser

package browser_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testissuer"
	"servicemanager/shared/settings"
)

// installation is an empty local runtime with its built-in issuer, and a broker that is not registered yet.
type installation struct {
	*server.Server
	t         *testing.T
	catalog   string
	broker    *tb.Broker
	brokerURL string
	issuer    *testissuer.Issuer
	token     string
}

func start(t *testing.T, adjust func(*server.Options)) *server.Server {
	options := server.Options{Log: io.Discard}
	values := map[string]string{"SM_ADDR": "127.0.0.1:0", "SM_DATA_DIR": t.TempDir(), "SM_POLL_INTERVAL": "100ms", "SM_BROKER_NETWORKS": "loopback"}
	noError(t, settings.Read(options.Variables(), func(name string) string { return values[name] }))
	adjust(&options)
	started, err := server.Start(options)
	noError(t, err)
	t.Cleanup(func() { noError(t, started.Close()) })
	return started
}

func install(t *testing.T) *installation { return installWithIssuer(t, "") }

// installWithIssuer uses another issuer if it is given claims. That one signs everybody in with those.
func installWithIssuer(t *testing.T, claims string) *installation {
	catalog, err := os.ReadFile("testdata/catalog.json")
	noError(t, err)
	i := &installation{t: t, catalog: string(catalog), broker: tb.New(string(catalog))}
	i.brokerURL = i.serve(i.broker)
	if claims != "" {
		i.issuer = testissuer.Start()
		t.Cleanup(i.issuer.Close)
		i.issuer.Admit("", &testissuer.Person{Claims: claims})
	}
	i.Server = start(t, func(options *server.Options) {
		if claims != "" {
			options.RolesClaims = []string{"scope"}
			options.IssuerURL, options.Console.ClientID, options.Console.ClientSecret = i.issuer.URL, testissuer.ConsoleID, testissuer.ConsoleSecret
		}
	})
	if claims != "" {
		i.token = i.issuer.Token(`{"scope":"sm/admin"}`)
		return i
	}
	i.token, err = i.Issuer.Token("sm/admin", "")
	noError(t, err)
	return i
}

func (i *installation) serve(broker http.Handler) string {
	s := httptest.NewServer(broker)
	i.t.Cleanup(s.Close)
	return s.URL
}

// call is an admin's request to the API, for what a journey takes as given.
func (i *installation) call(method, path, body string, args ...any) gjson.Result {
	i.t.Helper()
	return send(i.t, method, i.URL+"/v1/"+path, i.token, fmt.Sprintf(body, args...))
}

func send(t *testing.T, method, url, token, body string) gjson.Result {
	t.Helper()
	request, err := http.NewRequest(method, url, strings.NewReader(body))
	noError(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	noError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if noError(t, err); response.StatusCode >= 300 {
		t.Fatalf("%s %s: %s", method, url, answer)
	}
	return gjson.ParseBytes(answer)
}

func (i *installation) register(name, url string) {
	i.call("POST", "service_brokers", `{"id":%q,"name":%[1]q,"broker_url":%q,"public_plans":true,"credentials":{"token":"t"}}`, name, url)
}

func (i *installation) provision(name, offering, plan string) (id string) {
	return i.call("POST", "service_instances?async=false", `{"name":%q,"service_offering_name":%q,"service_plan_name":%q}`, name, offering, plan).Get("id").Str
}
