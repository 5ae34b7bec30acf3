//go:build slow

package e2e_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	// The generated client imports this, so it has to stay in go.mod.
	_ "github.com/oapi-codegen/runtime"

	tb "servicemanager/e2e/testbroker"
)

// It is not parallel, because the compiler would slow the other tests down.
func TestAGeneratedClientGoesThroughTheLifeCycle(t *testing.T) {
	dir, admin, broker := t.TempDir(), shared.admin(t), tb.New(usualCatalog)
	run := func(args ...string) {
		t.Helper()
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Env = append(os.Environ(), "API_URL="+shared.url, "API_AUTHORIZATION="+admin.header.Get("Authorization"), "BROKER_URL="+serve(t, broker).URL)
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, output)
		}
	}
	document, generated, overlay := filepath.Join(dir, "openapi.yaml"), filepath.Join(dir, "client.go"), filepath.Join(dir, "overlay.json")
	noError(t, os.WriteFile(document, []byte(admin.get("/v1/openapi.yaml").is(200).body), 0o600))
	run("tool", "oapi-codegen", "-generate", "types,client", "-package", "client", "-o", generated, document)

	inPackage, err := filepath.Abs("testdata/client/generated_test.go")
	noError(t, err)
	text, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{inPackage: generated}})
	noError(t, err)
	noError(t, os.WriteFile(overlay, text, 0o600))
	run("test", "-count=1", "-overlay", overlay, "./testdata/client")
	equal(t, "provisions", len(broker.Calls(tb.Provision)), 2)
	sameSet(t, "what the broker holds", broker.Holdings())
}
