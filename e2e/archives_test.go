//go:build slow || aws

package e2e_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// release runs make dist for one target, checks the archive's sum, and returns its path.
func release(t *testing.T, target string) string {
	dir := t.TempDir()
	output(t, "..", "make", "dist", "VERSION=v1.2.3", "ARGS=-dir "+dir+" -targets "+target)
	sums, err := os.ReadFile(filepath.Join(dir, "SHA256SUMS"))
	noError(t, err)
	name := strings.Fields(string(sums))[1]
	content, err := os.ReadFile(filepath.Join(dir, name))
	noError(t, err)
	equal(t, "the sums", string(sums), fmt.Sprintf("%x  %s\n", sha256.Sum256(content), name))
	return filepath.Join(dir, name)
}

func TestTheArchiveForThisMachineProvisionsAndBindsElsewhere(t *testing.T) {
	localOnly(t, "runs the archive's smlocal")
	if _, err := exec.LookPath("make"); err != nil {
		t.Skip("make dist needs make")
	}
	elsewhere := t.TempDir()
	output(t, elsewhere, "tar", "-xzf", release(t, runtime.GOOS+"/"+runtime.GOARCH))
	folder := filepath.Join(elsewhere, "service-manager_v1.2.3_"+runtime.GOOS+"_"+runtime.GOARCH)
	equal(t, "the version", output(t, folder, "./smlocal", "-version"), "smlocal v1.2.3\n")
	equal(t, "the version", output(t, folder, "./smimport", "-version"), "smimport v1.2.3\n")
	equal(t, "the version", output(t, folder, "./smrelay", "-version"), "smrelay v1.2.3\n")

	p := spawnProgram(t, filepath.Join(folder, "smlocal"))
	f := p.register(t, usualCatalog)
	f.get("/v1/info").has("version", "v1.2.3")
	binding := f.binding(f.instance("small"))
	f.get(binding).has("credentials.password", tb.Password(idIn(binding)))
	smoke := func(token, version string) ([]byte, error) {
		command := exec.CommandContext(t.Context(), filepath.Join(folder, "smsmoke"), "-expect-version", version, p.url)
		command.Env = append(os.Environ(), "TOKEN="+token)
		return command.CombinedOutput()
	}
	if printed, err := smoke(shared.issuer.Token(`{"scope":"sm/admin"}`), "v1.2.3"); err != nil {
		t.Errorf("%v\n%s", err, printed)
	}
	if printed, err := smoke("", "v1.2.4"); err == nil || !strings.Contains(string(printed), `version is not "v1.2.4"`) {
		t.Errorf("the smoke check must find that the stack has another version: %v\n%s", err, printed)
	}

	closed := serve(t, nil)
	closed.Close()
	p.args = append(p.args, "-issuer-url", closed.URL)
	p.restart()
	if printed, err := smoke("", "v1.2.3"); err == nil || !strings.Contains(string(printed), "check IssuerUrl") {
		t.Errorf("the smoke check must find that the issuer is out of reach: %v\n%s", err, printed)
	}
}
