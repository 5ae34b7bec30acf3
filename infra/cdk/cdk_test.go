package main

import (
	"debug/elf"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"go.yaml.in/yaml/v3"

	"servicemanager/e2e/emulator"
	"servicemanager/e2e/testissuer"
	"servicemanager/infra/bundle"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T) *emulator.Emulator {
	if os.Getenv("SM_TEST_TOOLS") == "" {
		t.Skip("runs under make test-aws")
	}
	e, err := emulator.Start(os.Getenv("SM_TEST_TOOLS"), root)
	must(t, err)
	t.Cleanup(func() { must(t, e.Stop()) })
	return e
}

// synth runs the app without the CDK CLI, and returns its output directory.
func synth(t *testing.T, e *emulator.Emulator, context string) string {
	app, dir := exec.Command("go", "run", "."), t.TempDir()
	app.Env = append(e.Env(), "CDK_OUTDIR="+dir, "CDK_CONTEXT_JSON="+context)
	if output, err := app.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return dir
}

func read(t *testing.T, path ...string) []byte {
	text, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return text
}

func TestTheTemplateAndTheStateMachineAreValid(t *testing.T) {
	e := start(t)
	must(t, e.SAM("validate", "--lint"))
	must(t, e.Node("asl-validator", "--json-path", "infra/statemachine/operation.asl.json"))
}

func TestEachEnvironmentIsTheTemplateAndCanBeRemoved(t *testing.T) {
	e := start(t)
	dir := synth(t, e, "")
	var source struct {
		Resources map[string]yaml.Node `yaml:"Resources"`
	}
	must(t, yaml.Unmarshal(read(t, root, "template.yaml"), &source))
	for name, monitored := range map[string]string{"staging": "true", "preview": `{"Ref":"Monitoring"}`} {
		stack := "service-manager-cdk-" + name
		template := gjson.ParseBytes(read(t, dir, stack+".template.json")).Get("@ugly")
		resources := template.Get("Resources").Map()
		if got, want := slices.Sorted(maps.Keys(resources)), slices.Sorted(maps.Keys(source.Resources)); !slices.Equal(got, want) {
			t.Errorf("%s has the resources %v, want %v", name, got, want)
		}
		for id, resource := range resources {
			code := resource.Get("Properties.CodeUri")
			if strings.HasPrefix(resource.Get("DeletionPolicy").Str, "Retain") || (code.Exists() && !strings.HasSuffix(code.Get("Key").Str, ".zip")) {
				t.Errorf("%s of %s is retained, or its code is no asset: %s", id, name, resource)
			}
		}
		tags := gjson.GetBytes(read(t, dir, "manifest.json"), "artifacts."+stack+".properties.tags|@ugly").Raw
		got := fmt.Sprint(template.Get("Conditions.Protected.Fn::Equals.0"), " ", template.Get("Conditions.Monitored.Fn::Equals.0"), " ", tags)
		if want := "false " + monitored + ` {"application":"service-manager","environment":"` + name + `"}`; got != want {
			t.Errorf("protection, monitoring and tags = %s, want %s", got, want)
		}
		must(t, e.SAM("validate", "--lint", "--template-file", filepath.Join(dir, stack+".template.json")))
		definition := template.Get("Resources.StateMachine.Properties.DefinitionUri.Key").Str
		must(t, e.Node("asl-validator", "--json-path", filepath.Join(dir, "asset."+definition)))
	}
}

func TestAnEnvironmentsArchitectureChoosesItsBinaries(t *testing.T) {
	e := start(t)
	// The emulator's environment has LAMBDA_GOARCH set to this machine's, so this is the other one.
	architecture, machine := bundle.ARM64, elf.EM_AARCH64
	if runtime.GOARCH == "arm64" {
		architecture, machine = bundle.X86, elf.EM_X86_64
	}
	if output, err := e.Make("bootstraps", "LAMBDA_GOARCH="+architecture.GOARCH()); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	dir := synth(t, e, fmt.Sprintf(`{"environment:a":{"Architecture":%q}}`, architecture))
	key := gjson.GetBytes(read(t, dir, "service-manager-cdk-a.template.json"), "Resources.InfoFunction.Properties.CodeUri.Key").Str
	binary, err := elf.Open(filepath.Join(dir, "asset."+strings.TrimSuffix(key, ".zip"), "bootstrap"))
	must(t, err)
	if must(t, binary.Close()); binary.Machine != machine {
		t.Errorf("a function for %s got a binary for %s", architecture, binary.Machine)
	}
}

func TestTwoEnvironmentsDeploySideBySideAndOnePassesTheSmokeCheck(t *testing.T) {
	e := start(t)
	issuer := testissuer.Start()
	defer issuer.Close()
	// The one with its own pool is only deployed, because its functions would ask AWS's real host for the pool's keys.
	dir := synth(t, e, fmt.Sprintf(`{"environment:a":{"IssuerUrl":%q,"RolesClaim":"scope","Monitoring":"true","ConsoleClientId":"console"},"environment:b":{}}`, issuer.URL))
	cdk := func(args ...string) {
		t.Helper()
		must(t, e.Node("cdk", append(args, "--app", dir, "--no-notices")...))
	}
	cdk("bootstrap")
	// The policy of CDK's bucket denies every request without TLS, and the emulator speaks plain HTTP.
	must(t, e.DeleteBucketPolicy("cdk-hnb659fds-assets-000000000000-"+emulator.Region))
	cdk("deploy", "--all", "--require-approval", "never", "--concurrency", "2")
	a, err := e.Open("service-manager-cdk-a")
	must(t, err)
	b, err := e.Open("service-manager-cdk-b")
	must(t, err)
	worker, err := e.Function(b, "WorkerFunction")
	must(t, err)
	if env := worker.Environment.Variables; env["SM_TABLE"] == a.Outputs["TableName"] || env["SM_ISSUER_URL"] != b.Outputs["Issuer"] ||
		env["SM_AUDIENCE"] != b.Outputs["ClientId"]+","+b.Outputs["SignInClientId"]+","+b.Resources["ConsoleClient"]+"," || env["SM_TENANT_CLAIM"] != "client_id" ||
		env["SM_ROLES_CLAIM"] != "scope,scp,cognito:groups" {
		t.Errorf("the second environment has the outputs %v and the settings %v", b.Outputs, env)
	}
	cdk("destroy", b.Name, "--force")
	tables, err := emulator.Call[struct{ TableNames []string }](e, "dynamodb", "/", "DynamoDB_20120810.ListTables", "{}")
	if must(t, err); !slices.Equal(tables.TableNames, []string{a.Outputs["TableName"]}) {
		t.Errorf("the tables left are %v", tables.TableNames)
	}

	for scope, passes := range map[string]bool{"sm/admin": true, "none": false} {
		smoke := exec.Command("make", "-s", "smoke", "URL="+a.URL, "CONSOLE="+strings.Replace(a.URL, a.Resources["Api"], a.Resources["ConsoleApi"], 1)+"/console/")
		smoke.Dir, smoke.Env = root, append(e.Env(), "TOKEN="+issuer.Token(`{"scope":"`+scope+`"}`))
		if output, err := smoke.CombinedOutput(); (err == nil) != passes || strings.Contains(string(output), "FAILED") == passes {
			t.Errorf("the smoke check with the scope %s: %v\n%s", scope, err, output)
		} else if !strings.Contains(string(output), "ok       the console leads to the issuer") {
			t.Errorf("the console was not checked:\n%s", output)
		} else if passes {
			fmt.Print(string(output))
		}
	}
}

func TestCDKRefusesWhatWouldBeUnsafe(t *testing.T) {
	e := start(t)
	for fields, cause := range map[string]string{
		`"ConsoleClientSecret":"in-clear"`:         "Secrets Manager",
		`"IssuerUrl":"https://issuer.example.com"`: "RolesClaim",
	} {
		app := exec.Command("go", "run", ".")
		app.Env = append(e.Env(), "CDK_OUTDIR="+t.TempDir(), `CDK_CONTEXT_JSON={"environment:a":{`+fields+`}}`)
		if output, err := app.CombinedOutput(); err == nil || !strings.Contains(string(output), cause) || strings.Contains(string(output), "in-clear") {
			t.Errorf("with %s: %v\n%s", fields, err, output)
		}
	}
	const reference = "{{resolve:secretsmanager:console}}"
	dir := synth(t, e, `{"environment:a":{"ConsoleClientSecret":"`+reference+`"}}`)
	if !strings.Contains(string(read(t, dir, "service-manager-cdk-a.template.json")), reference) {
		t.Error("the template lacks the reference to the secret")
	}
}
