//go:build aws

package e2e_test

import (
	"archive/zip"
	"debug/elf"
	"errors"
	"io/fs"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/emulator"
	"servicemanager/e2e/internal/answers"
	tb "servicemanager/e2e/testbroker"
)

// previousRelease is the commit of the oldest release. It wrote format 1.
const previousRelease = "c3f754e"

func TestMakeDeployUpgradesThePreviousReleaseAndFindsEverything(t *testing.T) {
	d := awsOnly(t)
	if exec.Command("git", "cat-file", "-e", previousRelease+"^{commit}").Run() != nil {
		t.Skip("this checkout lacks the history: it needs the commit " + previousRelease + ", which a full clone has")
	}
	checkout := t.TempDir()
	output(t, "..", "git", "archive", "--output", filepath.Join(checkout, "release.tar"), previousRelease)
	output(t, checkout, "tar", "-xf", "release.tar")
	noError(t, d.In(checkout).SAM("build"))
	parameters := append(ownStackParameters(d), "Architecture="+emulator.Architecture())
	known := slices.DeleteFunc(slices.Clone(parameters), func(p string) bool { return strings.HasPrefix(p, "RolesClaim=") })
	stack, err := d.In(checkout).Deploy("upgraded", ".aws-sam/build/template.yaml", known...)
	noError(t, err)

	s := systemAt(stack)
	f := s.register(t, usualCatalog)
	p, tenant := f.platform("kubernetes", `"labels":{"env":["prod"]}`), f.as(s.tenant(t, "team"))
	f.show("large", p.id, `"labels":{"many":[`+repeated(40, `"%[1]d"`)+`]}`)
	p.create(p.at("theirs"), "small").is(201)
	p.create(p.at("theirs", "their-app"), "small").is(201)
	instance := tenant.instance("small", `"parameters":{"size":1}`)
	f.post("/v1/data_keys", "").is(201)
	binding := tenant.binding(instance)
	repeatable := func() reply {
		return tenant.with("Idempotency-Key", "k").post(instances, `{"name":"once","service_plan_id":%q}`, f.plan["small"])
	}
	once := repeatable().is(201).id()
	f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: "{}"})
	failure := operations + "/" + tenant.patch(instance+"?async=true", `{"parameters":{"size":2}}`).ends("failed").id()
	f.broker.Hold(true)
	running := tenant.provision("async", "")
	stored := map[string]string{}
	for _, path := range []string{
		platforms, brokers, offerings, plans, visibilities, instances, bindings, where(operations, "state eq 'succeeded'"),
		labelled(platforms, "env eq 'prod'"), labelled(visibilities, "many eq '39'"), binding, instance + "/parameters?source=stored",
	} {
		stored[path] = f.get(path).is(200).body
	}
	token := f.get(plans + "?max_items=1").str("token")
	catalog := p.get(p.osb + "/catalog").is(200).body

	// The emulator makes no routes. Those of the new release must exist before the smoke check calls them.
	api, err := url.Parse(stack.URL)
	noError(t, err)
	addRoutes := sync.OnceValues(func() (*emulator.Stack, error) { return d.Open("upgraded") })
	front := serve(t, &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		if _, err := addRoutes(); err != nil {
			t.Error(err)
		}
		r.SetURL(api)
	}})
	deploy := func(parameters []string) (string, error) {
		return d.Make("deploy", "VERSION=upgraded", "SMOKE_URL="+front.URL, "TOKEN=",
			"ARGS=--stack-name upgraded --parameter-overrides "+strings.Join(parameters, " "))
	}
	if printed, err := deploy(append(parameters, "UpgradeGrace=3s")); err != nil || !strings.Contains(printed, "ok       the table can be read") {
		t.Fatalf("%v\n%s", err, printed)
	} else if !regexp.MustCompile(`Disable rollback\s*: True`).MatchString(printed) {
		t.Errorf("a deploy that raises the format could be rolled back:\n%s", printed)
	}
	f.get("/v1/info").has("version", "upgraded")
	answersAsBefore := func() {
		for path, want := range stored {
			if got := f.get(path).body; !answers.Holds(gjson.Parse(got), gjson.Parse(want)) {
				t.Errorf("%s = %s, want %s", path, got, want)
			}
		}
		f.get(plans+"?max_items=1&token="+token).is(200).has("items.0.name", "large")
		tenant.get(plans).has("items.#.name", `["small","large","async"]`)
		f.get(where(operations, "reschedule eq true")).has("items.#.id", `["`+idIn(running.operation())+`"]`)
	}
	answersAsBefore()
	eventually(t, "the data is migrated", func() bool {
		_, err := d.Invoke(stack, "SweeperFunction", "{}")
		noError(t, err)
		return f.get("/v1/monitor/health").str("details.migration.status") == "done"
	})
	answersAsBefore()
	equal(t, "the platform's catalog", p.get(p.osb+"/catalog").body, catalog)
	repeatable().is(201).has("id", once)
	f.get(where(operations, "unresolved eq true")).has("items.#.id", `["`+idIn(failure)+`"]`)
	tenant.get(failure+"/request").fails(404, "NotFound", "older release")
	f.post(tenants, `{"name":"team","quota":{"instances":3}}`).is(201).has("usage.instances", "3")
	tenant.provision("small", "").fails(403, "QuotaExceeded")
	f.get(where(operations, "requested_by eq '%s'", p.id)).has("items.#.resource_id", `["theirs","their-app"]`)
	f.broker.Hold(false)
	running.ends("succeeded")
	tenant.delete(instance).fails(409, "Conflict", idIn(binding))
	tenant.get(tenant.binding(instance)).has("ready", "true")
	f.agrees()
	f.delete(f.brokerPath + "?cascade=true").ends("succeeded")
	sameSet(t, "what the broker holds", f.broker.Holdings())

	if emulator.Architecture() == "x86_64" {
		// The stack keeps x86_64 from before, where make deploy would build for the template's default.
		if printed, err := deploy(ownStackParameters(d)); err == nil || !strings.Contains(printed, "were built for arm64") {
			t.Errorf("binaries for arm64 were not refused: %v\n%s", err, printed)
		}
		f.get("/v1/monitor/health").is(200)
	}
}

func TestSamUploadsNothingThatWasNotBuilt(t *testing.T) {
	d := awsOnly(t)
	partial := filepath.Join(t.TempDir(), "build")
	noError(t, d.SAM("build", "InfoFunction", "--build-dir", partial))
	for _, template := range []string{"template.yaml", filepath.Join(partial, "template.yaml")} {
		for _, command := range [][]string{{"deploy", "--stack-name", "unbuilt"}, {"package", "--resolve-s3"}} {
			err := d.SAM(append(command, "--template-file", template)...)
			if err == nil || !strings.Contains(err.Error(), "run-sam-build-first") {
				t.Errorf("sam %s of %s must ask for a build: %v", command[0], template, err)
			}
		}
	}
}

func TestSamBuildGivesEachFunctionBothArchitecturesAndNothingElse(t *testing.T) {
	d := awsOnly(t)
	functions, err := filepath.Glob(filepath.Join(filepath.Dir(d.template), "*Function"))
	noError(t, err)
	sources, err := os.ReadDir("../functions")
	noError(t, err)
	equal(t, "functions built", len(functions), len(sources))
	for _, function := range functions {
		files, err := fs.Glob(os.DirFS(function), "*")
		noError(t, err)
		sameSet(t, "the files of "+function, files, "bootstrap", "bootstrap.aarch64", "bootstrap.x86_64")
		for name, machine := range map[string]elf.Machine{"bootstrap.aarch64": elf.EM_AARCH64, "bootstrap.x86_64": elf.EM_X86_64} {
			binary, err := elf.Open(filepath.Join(function, name))
			noError(t, err)
			equal(t, "the processor of "+name, binary.Machine, machine)
			noError(t, binary.Close())
		}
	}
}

func TestTheLambdaArchiveDeploysWithoutGo(t *testing.T) {
	d := awsOnly(t)
	packed, err := zip.OpenReader(release(t, "lambda/"+emulator.Architecture()))
	noError(t, err)
	elsewhere := t.TempDir()
	noError(t, errors.Join(os.CopyFS(elsewhere, packed), packed.Close()))
	unpacked := d.In(filepath.Join(elsewhere, "service-manager_v1.2.3_lambda_"+emulator.Architecture()))

	t.Setenv("PATH", t.TempDir())
	noError(t, unpacked.SAM("validate", "--lint"))
	deploy := slices.Concat([]string{"deploy", "--stack-name", "released", "--parameter-overrides"}, ownStackParameters(d))
	other := map[string]string{"arm64": "x86_64", "x86_64": "arm64"}[emulator.Architecture()]
	if err := unpacked.SAM(append(slices.Clone(deploy), "Architecture="+other)...); err == nil || !strings.Contains(err.Error(), "Parameter 'Architecture'") {
		t.Errorf("the other architecture was not refused: %v", err)
	}
	noError(t, unpacked.SAM(deploy...))
	stack, err := d.Open("released")
	noError(t, err)
	f := systemAt(stack).register(t, usualCatalog)
	f.get("/v1/info").has("version", "v1.2.3")
	binding := f.binding(f.instance("small"))
	f.get(binding).has("credentials.password", tb.Password(idIn(binding)))
}
