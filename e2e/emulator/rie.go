package emulator

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// RIE is a bootstrap under the Lambda Runtime Interface Emulator, which is what
// sam local invoke runs inside its container. It takes one call at a time.
type RIE struct {
	address string
	process *exec.Cmd
}

// StartRIE starts the emulator on loopback, although by default it would listen on every interface.
// The bootstrap starts with the first call.
func StartRIE(tools, bootstrap string, env []string) (*RIE, error) {
	port, portErr := FreePort()
	apiPort, err := FreePort()
	if err := errors.Join(portErr, err); err != nil {
		return nil, err
	}
	r := &RIE{address: fmt.Sprint("127.0.0.1:", port)}
	r.process = exec.Command(filepath.Join(tools, "aws-lambda-rie"),
		"--log-level", "error",
		"--runtime-interface-emulator-address", r.address,
		"--runtime-api-address", fmt.Sprint("127.0.0.1:", apiPort),
		bootstrap)
	r.process.Env = env
	if r.process.Start() != nil {
		return nil, fmt.Errorf("%s does not start; make test-aws installs it", r.process.Path)
	}
	deadline := time.Now().Add(30 * time.Second)
	for time.Now().Before(deadline) {
		if connection, err := net.Dial("tcp", r.address); err == nil {
			return r, connection.Close()
		}
		time.Sleep(10 * time.Millisecond)
	}
	r.Stop()
	return nil, errors.New("the Runtime Interface Emulator does not listen")
}

// Stop ends the emulator, which ends the bootstrap.
func (r *RIE) Stop() {
	_ = r.process.Process.Signal(syscall.SIGTERM)
	// The error would only say that our signal ended it.
	_ = r.process.Wait()
}

// Invoke returns the function's answer to an event.
func (r *RIE) Invoke(event string) (string, error) {
	endpoint := "http://" + r.address + "/2015-03-31/functions/function/invocations"
	response, err := http.Post(endpoint, "application/json", strings.NewReader(event))
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s", response.Status, answer)
	}
	return string(answer), err
}

// PeakMemory returns the most bytes that the bootstrap has had resident.
func (r *RIE) PeakMemory() (int, error) {
	paths, _ := filepath.Glob("/proc/[0-9]*/status")
	for _, path := range paths {
		status, _ := os.ReadFile(path)
		isChild := strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", r.process.Process.Pid))
		if isChild && strings.Contains(string(status), peakField) {
			return PeakMemoryIn(string(status))
		}
	}
	return 0, errors.New("the bootstrap is not in /proc")
}

// peakField names a process's peak resident size in its status.
const peakField = "VmHWM:"

// PeakMemoryIn returns the most bytes that a process has had resident, from the text of its status in /proc.
func PeakMemoryIn(status string) (int, error) {
	_, peak, found := strings.Cut(status, peakField)
	if !found {
		return 0, errors.New("the process has ended")
	}
	kilobytes, err := strconv.Atoi(strings.Fields(peak)[0])
	return kilobytes << 10, err
}
