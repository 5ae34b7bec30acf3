//go:build browser && issuer

package browser_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/tidwall/gjson"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/functions/console"
)

// tokenLife is short enough to wait for, and long enough for a journey's first pages.
const tokenLife = 20 * time.Second

// realm follows docs/sign-in.md and docs/console.md. Its refresh tokens work once, and a second use ends the session.
const realm = `{"realm":"company","enabled":true,"accessTokenLifespan":%d,"revokeRefreshToken":true,"refreshTokenMaxReuse":0,"eventsEnabled":true,
	"enabledEventTypes":["REFRESH_TOKEN","REFRESH_TOKEN_ERROR","CODE_TO_TOKEN_ERROR","REVOKE_GRANT","LOGOUT"],
	"roles":{"realm":[{"name":"sm/admin"}]},
	"users":[{"username":"admin-user","enabled":true,"email":"admin@example.com","emailVerified":true,"firstName":"An","lastName":"Admin",
		"realmRoles":["sm/admin"],"credentials":[{"type":"password","value":"s3cr3t"}]}],
	"clients":[{"clientId":"console","secret":"s3cr3t+/=","redirectUris":["%[2]scallback"],
		"attributes":{"pkce.code.challenge.method":"S256","post.logout.redirect.uris":"%[2]ssigned-out"},
		"protocolMappers":[{"name":"audience","protocol":"openid-connect","protocolMapper":"oidc-audience-mapper",
			"config":{"included.custom.audience":"service-manager","access.token.claim":"true"}}]}]}`

// keycloak is a real one on loopback, which keeps its data in memory.
type keycloak struct {
	t   *testing.T
	url string
}

func startKeycloak(t *testing.T, consoleURL string) keycloak {
	home := os.Getenv("SM_TEST_KEYCLOAK")
	if home == "" {
		t.Fatal("SM_TEST_KEYCLOAK is not set; run make test-issuer")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	port := listener.Addr().(*net.TCPAddr).Port
	noError(t, listener.Close())
	log, err := os.Create(filepath.Join(t.TempDir(), "keycloak.log"))
	noError(t, err)
	ctx, stop := context.WithTimeout(context.Background(), 9*time.Minute)
	command := exec.CommandContext(ctx, filepath.Join(home, "bin", "kc.sh"), "start-dev", "--db=dev-mem", "--http-host=127.0.0.1", fmt.Sprint("--http-port=", port),
		"--bootstrap-admin-username=root", "--bootstrap-admin-password=s3cr3t")
	command.Stdout, command.Stderr = log, log
	// The script starts Java as a process of its own.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	noError(t, command.Start())
	t.Cleanup(func() {
		stop()
		_ = command.Wait()
		if text, _ := os.ReadFile(log.Name()); t.Failed() {
			t.Logf("Keycloak's log:\n%s", text)
		}
	})
	k := keycloak{t, fmt.Sprint("http://127.0.0.1:", port)}
	for deadline := time.Now().Add(5 * time.Minute); k.adminsToken() == ""; time.Sleep(time.Second) {
		if time.Now().After(deadline) {
			t.Fatal("Keycloak has not started")
		}
	}
	k.call("POST", "", fmt.Sprintf(realm, int(tokenLife.Seconds()), consoleURL))
	return k
}

func (k keycloak) adminsToken() string {
	form := url.Values{"grant_type": {"password"}, "client_id": {"admin-cli"}, "username": {"root"}, "password": {"s3cr3t"}}
	response, err := http.PostForm(k.url+"/realms/master/protocol/openid-connect/token", form)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return gjson.GetBytes(body, "access_token").Str
}

func (k keycloak) call(method, path, body string) gjson.Result {
	k.t.Helper()
	return send(k.t, method, k.url+"/admin/realms"+path, k.adminsToken(), body)
}

func (k keycloak) count(event string) int {
	return len(k.call("GET", "/company/events?type="+event, "").Array())
}

// inTwoTabs loads two pages at once.
func inTwoTabs(first, second tab, address string) {
	var both sync.WaitGroup
	for b, section := range map[tab]string{first: "instances", second: "brokers"} {
		both.Go(func() {
			ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
			defer cancel()
			if _, err := chromedp.Run(ctx, chromedp.Navigate(address+section)); err != nil {
				b.t.Error(err)
			}
		})
	}
	both.Wait()
}

func (b tab) inFront() tab {
	b.t.Helper()
	_, err := chromedp.Call(b.ctx, page.BringToFront, cdp.Empty{})
	noError(b.t, err)
	return b
}

func TestSigningInAtKeycloak(t *testing.T) {
	// Each request gets a console of its own, as on Lambda, so that nothing in a process's memory can help.
	settings := console.Settings{ClientID: "console", ClientSecret: "s3cr3t+/=", Scopes: "openid,email", Key: strings.Repeat("k", 32)}
	front := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		process, err := console.New(settings, http.DefaultTransport, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Error(err)
			return
		}
		process.ServeHTTP(w, r)
	}))
	settings.URL = "http://" + front.Listener.Addr().String() + console.Path
	k := startKeycloak(t, settings.URL)
	settings.IssuerURL = k.url + "/realms/company"
	settings.APIURL = start(t, func(o *server.Options) {
		o.IssuerURL = settings.IssuerURL
		o.RolesClaims = []string{"realm_access.roles"}
	}).URL
	front.Start()
	t.Cleanup(front.Close)

	first := newTab(t)
	second := first.open(settings.URL + "instances").another().open(settings.URL + "brokers")
	first.inFront().fill("Username", "admin-user").fill("Password", "s3cr3t").follow("Sign In").shows("There are no instances yet", "admin@example.com")
	// Keycloak's page in the other tab goes on by itself.
	second.inFront().shows("There are no brokers yet")
	first.inFront().back().shows("There are no instances yet")

	// The token is first due, and then expired. Each renewal needs the refresh token of the one before.
	for i, wait := range []time.Duration{tokenLife * 6 / 10, tokenLife, tokenLife} {
		before := k.count("REFRESH_TOKEN")
		time.Sleep(wait)
		inTwoTabs(first, second, settings.URL)
		first.shows("There are no instances yet")
		second.shows("There are no brokers yet")
		if renewals := k.count("REFRESH_TOKEN") - before; renewals > 1 || (renewals == 0 && i > 0) {
			t.Errorf("two tabs made %d renewals", renewals)
		}
	}
	first.goTo("Tenants").follow("Add a tenant").fill("Name", "typed-earlier")
	time.Sleep(tokenLife)
	first.follow("Add tenant").shows("The change is saved", "typed-earlier")
	if refused := k.count("REFRESH_TOKEN_ERROR") + k.count("CODE_TO_TOKEN_ERROR"); refused > 0 {
		t.Errorf("Keycloak has refused %d codes or refresh tokens", refused)
	}

	first.follow("Sign out").shows("You are signed out\n")
	second.inFront().goTo("Instances").shows("Sign in to your account")
	if sessions := k.call("GET", "/company/client-session-stats", "").Array(); len(sessions) > 0 {
		t.Errorf("Keycloak still has the sessions %v", sessions)
	}
}
