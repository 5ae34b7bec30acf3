package e2e_test

import (
	"bufio"
	"context"
	"errors"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/coder/websocket"
)

var smrelay = built("smrelay")

func TestTheRelayHangsUpWhenThePlatformsViewChanges(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	p := f.platform("kubernetes")
	program, err := smrelay()
	noError(t, err)
	relay := exec.CommandContext(t.Context(), program, "-url", shared.url, "-addr", "127.0.0.1:0", "-interval", "300ms")
	log := &syncBuffer{}
	relay.Stderr = log
	stdout, err := relay.StdoutPipe()
	noError(t, errors.Join(err, relay.Start()))
	greeting, err := bufio.NewReader(stdout).ReadString('\n')
	noError(t, err)
	agent := p.client
	agent.base = regexp.MustCompile(`http://[0-9.:]+`).FindString(greeting)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var socket *websocket.Conn
	eventually(t, "the relay takes the agent", func() bool { // a function's cold start can outlast the relay's patience
		socket, _, err = websocket.Dial(ctx, agent.base+"/v1/notifications", &websocket.DialOptions{HTTPHeader: http.Header{"Authorization": p.header["Authorization"]}}) //nolint:bodyclose // Dial closes it.
		return err == nil
	})
	f.show("small", p.id)
	if _, _, err := socket.Read(ctx); websocket.CloseStatus(err) != websocket.StatusNormalClosure {
		t.Errorf("the socket must be closed: %v", err)
	}
	sameSet(t, "the plans through the relay", agent.all(f.own(plans), "id"), f.plan["small"])
	agent.basic("nobody", "wrong").get(brokers).is(401)

	noError(t, errors.Join(relay.Process.Signal(syscall.SIGTERM), relay.Wait()))
	if strings.Contains(log.String(), strings.TrimPrefix(p.header.Get("Authorization"), "Basic ")) {
		t.Errorf("the relay logged the credentials:\n%s", log)
	}
	for want, args := range map[string][]string{
		"SM_URL": {}, "http://": {"-url", "ftp://host"}, "no user": {"-url", "http://a:b@host"}, "/v1": {"-url", shared.url + "/v1/"}, "at least": {"-url", shared.url, "-interval", "0"},
	} {
		refused := exec.CommandContext(ctx, program, append(args, "-addr", "127.0.0.1:0")...)
		refused.Env = []string{}
		if printed, err := refused.CombinedOutput(); err == nil || !strings.Contains(string(printed), want) {
			t.Errorf("smrelay %q: want %q in %s", args, want, printed)
		}
	}
}
