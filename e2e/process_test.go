package e2e_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/datadir"
	"servicemanager/shared/store"
	"servicemanager/shared/store/storetest"
	"servicemanager/shared/table/bolt"
)

var smlocal = built("smlocal")

// process is the real smlocal, on an address and a directory that last across its restarts.
type process struct {
	*system
	t        *testing.T
	program  string
	dir      string
	args     []string
	command  *exec.Cmd
	greeting string
}

// spawn begins a top-level test. Without arguments the process uses the suite's issuer and short timings.
func spawn(t *testing.T, args ...string) *process {
	t.Helper()
	localOnly(t, "starts and kills the process")
	program, err := smlocal()
	noError(t, err)
	return spawnProgram(t, program, args...)
}

func spawnProgram(t *testing.T, program string, args ...string) *process {
	t.Helper()
	t.Parallel()
	return launch(t, program, args...)
}

// launch is spawnProgram for a test that does not run beside the others.
func launch(t *testing.T, program string, args ...string) *process {
	t.Helper()
	port, err := emulator.FreePort()
	noError(t, err)
	if args == nil {
		args = []string{"-issuer-url", shared.issuer.URL, "-roles-claim", "scope", "-poll-interval", "20ms", "-sweep-interval", "300ms", "-broker-timeout", "2s", "-platform-silence", "1s"}
	}
	address := fmt.Sprint("127.0.0.1:", port)
	p := &process{system: &system{url: "http://" + address, issuer: shared.issuer, isKillable: true}, t: t, program: program, dir: t.TempDir(), args: append(args, "-addr", address)}
	p.start()
	t.Cleanup(p.kill)
	return p
}

func (p *process) start() {
	p.t.Helper()
	p.command = exec.Command(p.program, p.args...)
	log := &syncBuffer{}
	p.command.Dir, p.command.Stderr = p.dir, log
	stdout, err := p.command.StdoutPipe()
	noError(p.t, err)
	noError(p.t, p.command.Start())
	lines := bufio.NewScanner(stdout)
	for p.greeting = ""; lines.Scan(); {
		p.greeting += lines.Text() + "\n"
		if p.args[0] != "-demo" || strings.Contains(lines.Text(), "service_bindings") {
			return
		}
	}
	_ = p.command.Wait()
	p.t.Fatalf("smlocal did not start: %s", log)
}

func (p *process) kill() {
	_ = p.command.Process.Kill()
	_ = p.command.Wait() // it ends by our signal
}

func (p *process) restart() {
	p.t.Helper()
	p.kill()
	p.start()
}

// audit stops the process cleanly, and checks its table against itself.
func (p *process) audit() {
	p.t.Helper()
	noError(p.t, p.command.Process.Signal(syscall.SIGTERM))
	noError(p.t, p.command.Wait())
	auditDirectory(p.t, filepath.Join(p.dir, ".smlocal"))
}

func auditDirectory(t *testing.T, dir string) {
	t.Helper()
	table, err := bolt.Open(filepath.Join(dir, datadir.TableFile))
	noError(t, err)
	defer func() { noError(t, table.Close()) }()
	items, err := table.Items()
	noError(t, err)
	_, err = storetest.Audit(context.WithoutCancel(t.Context()), store.New(table), items)
	noError(t, err)
}

func TestTheTourEndsWithCredentialsAndTheDataLasts(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip("the tour needs curl")
	}
	p := spawn(t, "-demo")
	readme, err := os.ReadFile("../README.md")
	noError(t, err)
	_, printed, _ := strings.Cut(p.greeting, "try:\n")
	_, fenced, _ := strings.Cut(string(readme), "```sh\nsm() ")
	written, _, _ := strings.Cut("sm() "+fenced, "```")
	for name, script := range map[string]string{"smlocal's": printed, "the README's": strings.ReplaceAll(written, "http://127.0.0.1:8080", p.url)} {
		tour := exec.Command("bash", "-ec", script)
		tour.Dir = p.dir
		if output, err := tour.CombinedOutput(); err != nil || !strings.Contains(string(output), `"credentials":{"host":"db.example.com"`) {
			t.Fatalf("%s tour: %v\n%s", name, err, output)
		}
	}

	p.audit()
	p.start()
	secret, err := os.ReadFile(filepath.Join(p.dir, ".smlocal", server.SecretFile))
	noError(t, err)
	issuer := client{t: t, header: p.anonymous(t).header, unchecked: true}.with("Content-Type", "application/x-www-form-urlencoded")
	endpoint := issuer.get(p.anonymous(t).get("/v1/info").str("token_issuer_url") + "/.well-known/openid-configuration").is(200).str("token_endpoint")
	issuer.basic("smlocal", "wrong").post(endpoint, "grant_type=client_credentials").is(401)
	login := func(form string) client {
		token := issuer.basic("smlocal", strings.TrimSpace(string(secret))).post(endpoint, "grant_type=client_credentials%s", form).is(200).str("access_token")
		return p.anonymous(t).with("Authorization", "Bearer "+token)
	}
	login("").get(bindings).has("num_items", "2", "items.0.credentials.username", "demo")
	login("&scope=sm/tenant&tenant=team-a").get(bindings).is(200).has("num_items", "0")
}

func TestSmlocalRefusesToStartWithTheCause(t *testing.T) {
	p := spawn(t)
	refusal := func(want string, args ...string) {
		t.Helper()
		command := exec.CommandContext(t.Context(), p.program, append([]string{"-addr", "127.0.0.1:0"}, args...)...)
		command.Dir = p.dir
		if output, err := command.CombinedOutput(); err == nil || !strings.Contains(string(output), want) {
			t.Errorf("smlocal %q: %v, %s; want a refusal with %q", args, err, output, want)
		}
	}
	refusal("SM_POLL_INTERVAL", "-poll-interval", "soon")
	refusal("SM_BROKER_NETWORKS", "-broker-networks", "link-local")
	refusal("in use")
	p.kill()
	key := filepath.Join(p.dir, ".smlocal", datadir.MasterKeyFile)
	info, err := os.Stat(key)
	noError(t, err)
	equal(t, "the key file's mode", info.Mode().Perm(), 0o600)
	noError(t, os.WriteFile(key, []byte(strings.Repeat("0", 64)), 0o600))
	refusal("master key is not the one")
	noError(t, os.Remove(key))
	refusal(datadir.MasterKeyFile)
}

func TestSmlocalLeavesADamagedFileAsItIs(t *testing.T) {
	p := spawn(t)
	for range 60 {
		p.admin(t).post(platforms, `{"name":%q,"type":"t"}`, unique("platform")).is(201)
	}
	p.kill()
	path := filepath.Join(p.dir, ".smlocal", datadir.TableFile)
	whole, err := os.ReadFile(path)
	noError(t, err)
	// The first two pages say where the others are.
	head := 2 * os.Getpagesize()
	for name, damaged := range map[string][]byte{
		"cut to a quarter":        whole[:len(whole)/4],
		"cut to its head":         whole[:head],
		"cut inside its head":     whole[:100],
		"empty":                   {},
		"all zeros":               make([]byte, len(whole)),
		"zeros after its head":    slices.Concat(whole[:head], make([]byte, len(whole)-head)),
		"other bytes after it":    slices.Concat(whole[:head], bytes.Repeat([]byte("junk"), (len(whole)-head)/4)),
		"with a key overwritten":  bytes.ReplaceAll(whole, []byte("keyring"), []byte("aeyring")),
		"some other kind of file": []byte(strings.Repeat("not a table\n", 2000)),
	} {
		noError(t, os.WriteFile(path, damaged, 0o600))
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		command := exec.CommandContext(ctx, p.program, p.args...)
		command.Dir = p.dir
		output, _ := command.CombinedOutput()
		cancel()
		if command.ProcessState.ExitCode() != 1 || !bytes.Contains(output, []byte(datadir.TableFile)) || bytes.Count(output, []byte("\n")) != 1 {
			t.Errorf("%s: %v, %.300s", name, command.ProcessState, output)
		}
		after, err := os.ReadFile(path)
		noError(t, err)
		equal(t, name+": the file is unchanged", bytes.Equal(after, damaged), true)
	}
	noError(t, os.WriteFile(path, whole, 0o600))
	p.start()
	p.admin(t).get(platforms).has("num_items", "60")
}

func TestKilledDuringAnAsynchronousProvision(t *testing.T) {
	p := spawn(t)
	f := p.register(t, usualCatalog)
	instance := f.instance("async")
	f.broker.Hold(true)
	provision, update := f.provision("async", ""), f.patch(instance, `{"parameters":{"a":1}}`)
	f.awaitCalls(tb.Poll, 4)
	p.restart()
	f.broker.Hold(false)
	provision.ends("succeeded")
	update.ends("succeeded")
	f.called(tb.Provision, 2)
	f.called(tb.Deprovision, 0)
	p.audit()
}

func TestKilledRightAfterTheBrokerBound(t *testing.T) {
	p := spawn(t)
	f := p.register(t, usualCatalog)
	instance := f.instance("small")
	for repeat, state := range map[int]string{0: "succeeded", 409: "failed"} { // not every broker takes a repeat
		f.broker.Next(tb.Bind, tb.Answer{Until: t.Context().Done()}, tb.Answer{Status: repeat, Body: "{}"})
		binds := len(f.broker.Calls(tb.Bind))
		pending := f.bind(instance, "?async=true")
		f.awaitCalls(tb.Bind, binds+1)
		p.restart()
		pending.ends(state)
		f.agrees()
	}
	f.delete(instance + "?cascade=true").ends("succeeded")
	p.audit()
}

func output(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), name, args...)
	command.Dir = dir
	printed, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, printed)
	}
	return string(printed)
}
