// Package e2e_test is the black-box suite. It runs against the local runtime,
// or, when SM_TEST_TOOLS names the tools of make test-aws, against the real
// template deployed to the emulator.
package e2e_test

import (
	"bytes"
	"crypto/rand"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/testissuer"
	"servicemanager/shared/settings"
)

// system is a Service Manager under test.
type system struct {
	settings.Settings
	url     string
	console string
	issuer  *testissuer.Issuer
	// One of local and aws is set.
	local *server.Server
	aws   *deployment
	log   *syncBuffer
	// isKillable is set for a process that a test may kill and start again on the same address.
	isKillable bool
}

var (
	// shared serves every test that can live beside the others.
	shared *system
	// running counts those tests, so that the audits can wait for them.
	running sync.WaitGroup
	scratch string
)

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) (err error) {
	if scratch, err = os.MkdirTemp("", "service-manager-e2e-"); err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	issuer := testissuer.Start()
	defer issuer.Close()
	flag.Parse()
	start, parallel := startShared, "16" // the tests mostly wait
	if os.Getenv("SM_TEST_TOOLS") != "" {
		start, parallel = deploy, "8"
	}
	if err := flag.Set("test.parallel", parallel); err != nil {
		return err
	}
	var stop func() error
	if shared, stop, err = start(issuer); err != nil {
		return err
	}
	m.Run()
	return stop()
}

// localSettings keep the defaults' order: poll < budget < broker timeout.
var localSettings = map[string]string{
	"SM_ADDR": "127.0.0.1:0", "SM_POLL_INTERVAL": "20ms", "SM_SWEEP_INTERVAL": "500ms", "SM_RESPONSE_BUDGET": "5s",
	"SM_BROKER_TIMEOUT": "8s", "SM_PLATFORM_SILENCE": "6s", "SM_LOG_LEVEL": "debug", "SM_METRICS_NAMESPACE": "test", "SM_BROKER_NETWORKS": "loopback",
	"SM_CATALOG_MAX_AGE": "5s", "SM_PLATFORM_ALIASES": "sapbtp, sapcp", "SM_ROLES_CLAIM": rolesClaims,
	"SM_CONSOLE_CLIENT_ID": testissuer.ConsoleID, "SM_CONSOLE_CLIENT_SECRET": testissuer.ConsoleSecret,
}

// rolesClaims has the claims of every issuer that the docs describe.
const rolesClaims = "scope,scp,cognito:groups,realm_access.roles,resource_access.sm.example.com.roles,roles,groups,https://example.com/roles"

func startShared(issuer *testissuer.Issuer) (*system, func() error, error) {
	s, err := startLocal(issuer, scratch+"/shared", noChange)
	if err != nil {
		return nil, nil, err
	}
	return s, s.local.Close, nil
}

func startLocal(issuer *testissuer.Issuer, dir string, adjust func(*server.Options)) (s *system, err error) {
	s = &system{issuer: issuer, log: &syncBuffer{}}
	options := server.Options{Log: s.log}
	if err := settings.Read(options.Variables(), func(name string) string { return localSettings[name] }); err != nil {
		return nil, err
	}
	options.IssuerURL, options.DataDir = issuer.URL, dir
	adjust(&options)
	if s.local, err = server.Start(options); err != nil {
		return nil, err
	}
	s.url, s.console, s.Settings = s.local.URL, s.local.ConsoleURL, options.Settings
	return s, nil
}

// parallel begins a top-level test on the shared system.
func parallel(t *testing.T) {
	running.Add(1)
	t.Cleanup(running.Done)
	t.Parallel()
}

func localOnly(t *testing.T, why string) {
	t.Helper()
	if shared.aws != nil {
		t.Skip("local only: it " + why)
	}
}

// private begins a test on a local runtime of its own.
func private(t *testing.T, why string, adjust func(*server.Options)) *system {
	t.Helper()
	localOnly(t, why)
	t.Parallel()
	s, err := startLocal(shared.issuer, t.TempDir(), adjust)
	noError(t, err)
	t.Cleanup(func() { noError(t, s.local.Close()) })
	return s
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(40*time.Second + 5*shared.BrokerTimeout); !holds(); time.Sleep(min(2*shared.PollInterval, 500*time.Millisecond)) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

func unique(prefix string) string { return prefix + "-" + strings.ToLower(rand.Text()[:10]) }

type syncBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (s *syncBuffer) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.b.Write(p)
}

func (s *syncBuffer) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.b.String()
}

func noChange(*server.Options) {}
