package e2e_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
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

func TestTheOpenAPIDocumentHasWhatGeneratorsNeed(t *testing.T) {
	parallel(t)
	document, err := openapi3.NewLoader().LoadFromData([]byte(shared.anonymous(t).get("/v1/openapi.yaml").is(200).body))
	noError(t, err)
	equal(t, "there is a server", len(document.Servers) > 0, true)
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			if body := operation.RequestBody; body != nil && !body.Value.Required {
				t.Errorf("the body of %s %s is optional", method, path)
			}
			for _, name := range osbParametersOf(method, path) {
				if !slices.ContainsFunc(operation.Parameters, func(p *openapi3.ParameterRef) bool { return p.Value.Name == name }) {
					t.Errorf("%s %s lacks %s", method, path, name)
				}
			}
		}
	}
	for name, schema := range document.Components.Schemas {
		for field, property := range schema.Value.Properties {
			s := property.Value
			if s.Type.Includes("object") && len(s.Properties) == 0 && s.AdditionalProperties.Has == nil && s.AdditionalProperties.Schema == nil {
				t.Errorf("%s.%s does not say that it is free-form", name, field)
			}
			if strings.HasSuffix(name, "Patch") && s.Type.Includes("null") && s.Extensions["x-omitempty"] != true {
				t.Errorf("a generated client would clear %s.%s in every patch", name, field)
			}
		}
	}
}

func osbParametersOf(method, path string) []string {
	const version = "X-Broker-API-Version"
	switch {
	case !strings.HasPrefix(path, "/v1/osb/"):
		return nil
	case method == "DELETE":
		return []string{version, "accepts_incomplete", "service_id", "plan_id"}
	case method != "GET":
		return []string{version, "accepts_incomplete"}
	case strings.HasSuffix(path, "/last_operation"):
		return []string{version, "operation"}
	}
	return []string{version}
}
