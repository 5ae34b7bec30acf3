package e2e_test

import (
	"context"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// remoteBroker is outside loopback, in a range that is kept for documentation. No test may reach it, so
// each has it refused before a connection: the suite's systems allow only brokers on loopback.
const remoteBroker = "192.0.2.1"

func TestABrokerNeedsHTTPSOutsideLoopback(t *testing.T) {
	f := setup(t)
	const inClear, byItsNetwork = "allow_http", "SM_BROKER_NETWORKS"
	register := func(query, fields string) reply {
		return f.post(brokers+query, `{"name":%q,"broker_url":"http://%s",%s%s}`, unique("b"), remoteBroker, brokerCredentials, fields)
	}
	register("", "").fails(400, "BadRequest", inClear)
	register("?dry_run=true", "").fails(400, "BadRequest", inClear)
	f.patch(f.brokerPath, `{"broker_url":"HTTP://%s",%s}`, remoteBroker, brokerCredentials).fails(400, "BadRequest", inClear)
	register("", `,"allow_http":true`).says(byItsNetwork)
}

func TestAnImportedBrokerKeepsItsPlainHTTP(t *testing.T) {
	m := newMove(t)
	plain := m.Register(row{"name": unique("b"), "catalog": usualCatalog, "broker_url": "http://" + remoteBroker})
	m.arrive()
	m.get(brokers+"/"+plain.ID).has("allow_http", "true")
	if refused := m.patch(brokers+"/"+plain.ID, `{"description":"d"}`); strings.Contains(refused.body, "allow_http") {
		t.Errorf("want no refusal of its URL in %v", refused)
	}
}

// refusesToStart runs a command that must end by itself, before it has called anything.
func refusesToStart(t *testing.T, command func() (string, error), want string, args ...string) {
	t.Helper()
	program, err := command()
	noError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	run := exec.CommandContext(ctx, program, args...)
	run.Dir = t.TempDir()
	if output, _ := run.CombinedOutput(); run.ProcessState.ExitCode() != 1 || !strings.Contains(string(output), want) {
		t.Errorf("%s %q: %v, %s; want a refusal with %q", filepath.Base(program), args, run.ProcessState, output, want)
	}
}

func TestUnsafeSettingsStopTheStart(t *testing.T) {
	localOnly(t, "starts the commands")
	t.Parallel()
	const anyPort, remote = "-addr=127.0.0.1:0", "http://sm.invalid"
	refusesToStart(t, smlocal, "SM_ROLES_CLAIM", anyPort, "-issuer-url", shared.issuer.URL)
	refusesToStart(t, smlocal, "SM_ALLOW_HTTP", anyPort, "-issuer-url", remote, "-roles-claim", "roles")
	refusesToStart(t, smlocal, "SM_ALLOW_HTTP", anyPort, "-console-url", remote+"/console/")
	refusesToStart(t, smrelay, "-allow-http", anyPort, "-url", remote)
}
