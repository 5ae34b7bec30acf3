// Package emulator runs MiniStack on loopback and deploys to it with the SAM
// CLI. Every tool gets dummy credentials and a loopback endpoint, so none can
// reach an AWS account.
package emulator

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// Region is the one that the emulator pretends to be.
const Region = "us-east-1"

// Emulator is a running MiniStack.
type Emulator struct {
	URL string
	// Dir is a scratch directory that is removed when the emulator stops.
	Dir string

	tools, root string
	process     *exec.Cmd
}

// FreePort returns a loopback port that nothing listens on.
func FreePort() (int, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

// Start runs the emulator from the tools that the Makefile installed. Root is the project's directory.
func Start(tools, root string) (*Emulator, error) {
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	e := &Emulator{URL: "http://127.0.0.1:" + strconv.Itoa(port), tools: tools, root: root}
	e.Dir, err = os.MkdirTemp("", "service-manager-emulator-")
	if err != nil {
		return nil, err
	}
	log, err := os.Create(filepath.Join(e.Dir, "ministack.log"))
	if err != nil {
		return nil, err
	}
	defer log.Close()
	e.process = exec.Command(filepath.Join(tools, "ministack", "bin", "python"), "-m", "ministack")
	// By default it listens on every interface, opens SFTP and MQTT ports, and looks for Docker.
	e.process.Env = append(
		e.Env(),
		"BIND_HOST=127.0.0.1",
		"GATEWAY_PORT="+strconv.Itoa(port),
		"SFTP_ENABLED=0",
		"IOT_MTLS_ENABLED=0",
		"DOCKER_HOST=unix://"+filepath.Join(e.Dir, "no-docker"),
		"TMPDIR="+e.Dir,
		"S3_DATA_DIR="+filepath.Join(e.Dir, "s3"),
		"LOG_LEVEL=WARNING",
		// Each function then gets the credentials of its role, and IAM is enforced.
		"AUTH=true",
		"MINISTACK_WORKER_THREADS=256",
	)
	e.process.Stdout = log
	e.process.Stderr = log
	// It gets a process group of its own, so that Stop can also end the functions that it starts.
	e.process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := e.process.Start(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(e.Dir))
	}
	deadline := time.Now().Add(time.Minute)
	for time.Now().Before(deadline) {
		if response, err := http.Get(e.URL + "/_ministack/health"); err == nil {
			return e, response.Body.Close()
		}
		time.Sleep(200 * time.Millisecond)
	}
	output, _ := os.ReadFile(log.Name())
	return nil, errors.Join(fmt.Errorf("MiniStack did not start:\n%s", output), e.Stop())
}

// Stop ends the emulator and the functions that it runs.
func (e *Emulator) Stop() error {
	_ = e.process.Process.Signal(syscall.SIGTERM)
	group := -e.process.Process.Pid
	killTimer := time.AfterFunc(10*time.Second, func() { _ = syscall.Kill(group, syscall.SIGKILL) })
	// The error would only say that our signal ended it.
	_ = e.process.Wait()
	killTimer.Stop()
	_ = syscall.Kill(group, syscall.SIGKILL)
	return os.RemoveAll(e.Dir)
}

// Getenv returns the variables that lead an AWS client to the emulator.
func (e *Emulator) Getenv(name string) string { return e.variables()[name] }

func (e *Emulator) variables() map[string]string {
	return map[string]string{
		"AWS_ACCESS_KEY_ID":           "test",
		"AWS_SECRET_ACCESS_KEY":       "test",
		"AWS_REGION":                  Region,
		"AWS_DEFAULT_REGION":          Region,
		"AWS_ENDPOINT_URL":            e.URL,
		"AWS_EC2_METADATA_DISABLED":   "true",
		"SAM_CLI_TELEMETRY":           "0",
		"CDK_DISABLE_CLI_TELEMETRY":   "true",
		"CDK_DISABLE_VERSION_CHECK":   "true",
		"AWS_CONFIG_FILE":             os.DevNull,
		"AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
		"LAMBDA_GOARCH":               runtime.GOARCH,
		"NO_PROXY":                    "127.0.0.1,localhost",
	}
}

// Env is this process's environment with its AWS variables replaced.
func (e *Emulator) Env() (env []string) {
	for _, entry := range os.Environ() {
		if !strings.HasPrefix(entry, "AWS_") && !strings.HasPrefix(entry, "MAKE") {
			env = append(env, entry)
		}
	}
	for name, value := range e.variables() {
		env = append(env, name+"="+value)
	}
	return env
}

// SAM runs the SAM CLI in the project's directory. The error holds the end of its output.
func (e *Emulator) SAM(args ...string) error { return e.run("sam/bin/sam", args) }

// Node runs a tool that comes from npm, in the same way as SAM runs the SAM CLI.
func (e *Emulator) Node(tool string, args ...string) error {
	return e.run("node/node_modules/.bin/"+tool, args)
}

func (e *Emulator) run(tool string, args []string) error {
	command := exec.Command(filepath.Join(e.tools, tool), args...)
	command.Dir = e.root
	command.Env = e.Env()
	if output, err := command.CombinedOutput(); err != nil {
		tail := output[max(len(output)-6000, 0):]
		return fmt.Errorf("%s %s: %w\n%s", filepath.Base(tool), strings.Join(args, " "), err, tail)
	}
	return nil
}

// Build runs sam build, and returns the built template.
func (e *Emulator) Build() (string, error) {
	dir := filepath.Join(e.Dir, "build")
	return filepath.Join(dir, "template.yaml"), e.SAM("build", "--build-dir", dir)
}

// In returns the same emulator, with tools that run in another directory.
func (e *Emulator) In(root string) *Emulator {
	other := *e
	other.root = root
	return &other
}

// Make runs make in the project's directory, with the SAM CLI on its path. It returns all that was printed.
func (e *Emulator) Make(args ...string) (string, error) {
	command := exec.Command("make", args...)
	command.Dir = e.root
	path := filepath.Join(e.tools, "sam", "bin") + string(os.PathListSeparator) + os.Getenv("PATH")
	command.Env = append(e.Env(), "PATH="+path)
	output, err := command.CombinedOutput()
	return string(output), err
}

// Architecture returns Lambda's name for this machine's architecture. Functions must be built for it,
// because the emulator runs a bootstrap as a plain process.
func Architecture() string {
	if runtime.GOARCH == "amd64" {
		return "x86_64"
	}
	return runtime.GOARCH
}
