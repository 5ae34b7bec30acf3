package e2e_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/model"
)

// built returns the path of one of the commands in infra, which it builds on the first call.
func built(name string) func() (string, error) {
	return sync.OnceValues(func() (string, error) {
		path := filepath.Join(scratch, name)
		if output, err := exec.Command("go", "build", "-o", path, "../cmd/"+name).CombinedOutput(); err != nil {
			return "", fmt.Errorf("%w: %s", err, output)
		}
		return path, nil
	})
}

var smimport = built("smimport")

var sharingCatalog = tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`), tb.Plan("large"), tb.Plan("async"))

// move is a reference installation with one broker, and the place that it is imported into. That is a directory
// or a stack of its own, because nothing is served during an import.
type move struct {
	*testdump.Dump
	*fixture
	old testdump.Broker
	dir string
	// stack is set if the place is not the directory.
	stack *emulator.Stack
}

// newMove begins a top-level test.
func newMove(t *testing.T) *move {
	t.Helper()
	localOnly(t, "needs a table of its own")
	parallel(t)
	return newMoveOf(t, sharingCatalog)
}

// newMoveInBothRuntimes is newMove for a test that is worth a deploy under make test-aws. There it is not parallel.
func newMoveInBothRuntimes(t *testing.T) *move {
	t.Helper()
	if shared.aws == nil {
		return newMove(t)
	}
	m := newMoveOf(t, sharingCatalog)
	var err error
	parameters := append(ownStackParameters(shared.aws), "Architecture="+emulator.Architecture(), "SweepSchedule='rate(1 day)'")
	m.stack, err = shared.aws.Deploy(unique("moved"), shared.aws.template, parameters...)
	noError(t, err)
	return m
}

func newMoveOf(t *testing.T, catalog string) *move {
	broker := tb.New(catalog)
	m := &move{Dump: testdump.New(), dir: filepath.Join(t.TempDir(), "data")}
	m.fixture = &fixture{client: client{t: t}, broker: broker, server: serve(t, broker), brokerName: unique("broker")}
	m.old = m.Register(testdump.Row{"name": m.brokerName, "broker_url": m.server.URL, "username": "sm", "password": brokerPassword, "catalog": catalog})
	m.brokerID, m.brokerPath, m.plan = m.old.ID, brokers+"/"+m.old.ID, m.old.Plans
	return m
}

// oldPlatform adds a platform, whose username is its ID and whose password is passwordOf that.
func (m *move) oldPlatform(platformType string, row testdump.Row) string {
	id := unique("platform")
	whole := testdump.Row{"id": id, "name": id, "type": platformType, "username": id, "password": passwordOf(id)}
	maps.Copy(whole, row)
	return m.Add("platforms", whole)
}

func passwordOf(username string) string { return tb.Secret + "/+=" + username }

func (m *move) asPlatform(id, username string) platform {
	login := m.system.anonymous(m.t).basic(username, passwordOf(username)).with("X-Broker-API-Version", "2.15")
	return platform{login, id, platforms + "/" + id, "/v1/osb/" + m.brokerID + "/v2"}
}

// oldInstance adds an instance of the Service Manager's own, unless the row says otherwise. The broker gets it too.
func (m *move) oldInstance(plan string, row testdump.Row) string {
	whole := testdump.Row{"name": unique("db"), "service_plan_id": m.plan[plan], "platform_id": model.SelfPlatform}
	maps.Copy(whole, row)
	id := m.Add("service_instances", whole)
	if plan != testdump.ReferencePlan {
		m.atBroker("/v2/service_instances/"+id, plan)
	}
	return id
}

func (m *move) oldBinding(instanceID string, row testdump.Row) string {
	whole := testdump.Row{"name": unique("app"), "service_instance_id": instanceID}
	maps.Copy(whole, row)
	id := m.Add("service_bindings", whole)
	m.atBroker("/v2/service_instances/"+instanceID+"/service_bindings/"+id, "small")
	return id
}

func (m *move) atBroker(path, plan string) {
	direct := client{t: m.t, base: m.server.URL, unchecked: true}
	direct.header = map[string][]string{}
	direct.put(path+"?accepts_incomplete=true", `{"service_id":"db","plan_id":%q}`, plan)
}

// imported is what one run of smimport printed.
type imported struct {
	t                *testing.T
	report, progress string
	err              error
}

func (m *move) importCommand(text, key string, args ...string) *exec.Cmd {
	m.t.Helper()
	program, err := smimport()
	noError(m.t, err)
	path := filepath.Join(m.t.TempDir(), "dump.sql")
	noError(m.t, os.WriteFile(path, []byte(text), 0o600))
	target, env := []string{"-data-dir", m.dir}, []string{}
	if m.stack != nil {
		target, env = []string{"-stack", m.stack.Name}, shared.aws.Env()
	}
	command := exec.CommandContext(m.t.Context(), program, slices.Concat([]string{"-dump", path}, target, args)...)
	command.Env = slices.Concat(env, []string{"SM_IMPORT_KEY=" + key})
	return command
}

func (m *move) importText(text, key string, args ...string) imported {
	m.t.Helper()
	var report, progress bytes.Buffer
	command := m.importCommand(text, key, args...)
	command.Stdout, command.Stderr = &report, &progress
	err := command.Run()
	if printed := report.String() + progress.String(); strings.Contains(printed, tb.Secret) || strings.Contains(printed, testdump.Key) {
		m.t.Errorf("smimport printed a secret:\n%s", printed)
	}
	return imported{m.t, report.String(), progress.String(), err}
}

func (m *move) runImport(args ...string) imported {
	m.t.Helper()
	return m.importText(m.Text(), testdump.Key, args...)
}

// arrive imports the dump, and makes the fixture's client an admin of the result.
func (m *move) arrive(args ...string) imported {
	m.t.Helper()
	calls := len(m.broker.Calls(tb.Catalog, tb.Provision, tb.Deprovision, tb.Poll, tb.Fetch, tb.Stray))
	result := m.runImport(args...).succeeds()
	equal(m.t, "calls to the broker", len(m.broker.Calls(tb.Catalog, tb.Provision, tb.Deprovision, tb.Poll, tb.Fetch, tb.Stray)), calls)
	m.open()
	return result
}

// open starts the local runtime on the directory. It audits the table when the test ends.
func (m *move) open() {
	if m.stack != nil {
		m.system = systemAt(m.stack)
	} else {
		s, err := startLocal(shared.issuer, m.dir, noChange)
		noError(m.t, err)
		m.system = s
		m.t.Cleanup(m.close)
	}
	m.client = m.system.admin(m.t)
}

// close stops the local runtime, so that another import can have its directory.
func (m *move) close() {
	if m.system == nil || m.stack != nil {
		return
	}
	noError(m.t, m.system.local.Close())
	m.system = nil
	auditDirectory(m.t, m.dir)
}

func (i imported) succeeds() imported {
	i.t.Helper()
	if i.err != nil {
		i.t.Fatalf("smimport: %v\n%s%s", i.err, i.report, i.progress)
	}
	return i
}

// notes checks that one line of the report has all the words.
func (i imported) notes(words ...string) imported {
	i.t.Helper()
	if !hasLineWith(i.report, words) {
		i.t.Errorf("no line of the report has %q:\n%s", words, i.report)
	}
	return i
}

// refuses checks that the import failed, with a line that has all the words.
func (i imported) refuses(words ...string) imported {
	i.t.Helper()
	if i.err == nil || !hasLineWith(i.progress, words) || !strings.Contains(i.progress, "Nothing was written") {
		i.t.Errorf("want a refusal with %q, got %v:\n%s", words, i.err, i.progress)
	}
	return i
}

func hasLineWith(text string, words []string) bool {
	for line := range strings.Lines(text) {
		line, lacking := strings.Join(strings.Fields(line), " "), 0
		for _, word := range words {
			if !strings.Contains(line, word) {
				lacking++
			}
		}
		if lacking == 0 {
			return true
		}
	}
	return false
}
