//go:build aws

package e2e_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
)

func TestEachFunctionStaysUnder64MBOnTheLargestCatalog(t *testing.T) {
	d := awsOnly(t)
	largest := slices.MaxFunc(slices.Collect(maps.Values(tb.RealCatalogs(t))), func(a, b string) int { return len(a) - len(b) })
	f := shared.register(t, usualCatalog)
	p, functions := f.platform("cloudfoundry"), map[string]*emulator.RIE{}
	for _, name := range []string{"brokers", "worker", "catalog", "osb", "instances"} {
		// Without a state machine, the steps are left to this worker. No role allows that name, so the calls go around the recorder.
		functions[name] = underRIE(t, d, name, "SM_STATE_MACHINE_ARN=none", "SM_AWS_ENDPOINT="+d.URL)
	}
	request := func(function string, as client, method, target, body string) reply {
		path, query, _ := strings.Cut(target, "?")
		return f.invoke(functions[function], fmt.Sprintf(`{"rawPath":%q,"rawQueryString":%q,"body":%q,"headers":{"authorization":%q},"requestContext":{"http":{"method":%q}}}`,
			path, query, body, as.header.Get("Authorization"), method))
	}
	f.broker.SetCatalog(largest)
	for range 3 {
		location := request("brokers", f.client, "PATCH", f.brokerPath+"?async=true", "{}").has("statusCode", "202").str("headers.Location")
		for state := fmt.Sprintf(`{"operation_id":%q}`, idIn(location)); f.sent(state).str("phase") != "done"; {
			state = f.invoke(functions["worker"], state).has("errorMessage", "").body
		}
		f.until(location, "state", "succeeded")
		request("brokers", f.client, "PATCH", f.brokerPath+"?dry_run=true", "{}").has("statusCode", "200")
		plan := request("catalog", f.client, "GET", f.own(plans)+"&max_items=1000", "").has("statusCode", "200").str("body|@fromstr|items.0.id")
		request("osb", p.client, "GET", p.osb+"/catalog", "").has("statusCode", "200")
		request("instances", f.client, "POST", instances, `{"name":"db","service_plan_id":"`+plan+`","parameters":{"location":7}}`).has("statusCode", "400")
	}
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		peak, err := functions[name].PeakMemory()
		if noError(t, err); peak > 64e6 {
			t.Errorf("%s is over the target", name)
		}
		fmt.Printf("%s peaked at %d MB\n", name, peak/1e6)
	}
}

func TestEveryEventUnderTheRuntimeInterfaceEmulator(t *testing.T) {
	d := awsOnly(t)
	f := shared.register(t, usualCatalog)
	p, instance := f.platform("kubernetes"), f.instance("small")
	f.broker.Hold(true)
	pending := f.provision("async", "")
	defer f.broker.Hold(false)
	fill := strings.NewReplacer("Bearer TOKEN", f.header.Get("Authorization"), "Basic PLATFORM_CREDENTIALS", p.header.Get("Authorization"),
		"BROKER_URL", f.server.URL, "BROKER_ID", f.brokerID, "PLAN_ID", f.plan["small"], "PLATFORM_ID", p.id, "INSTANCE_ID", idIn(instance),
		"OPERATION_ID", idIn(pending.operation()))
	answers := map[string][]string{
		"info":         {"statusCode", "200", "body|@fromstr|token_issuer_url", shared.issuer.URL},
		"platforms":    {"statusCode", "201", "body|@fromstr|name", "sample-cluster"},
		"brokers":      {"statusCode", "201", "body|@fromstr|ready", "true"},
		"catalog":      {"statusCode", "200", "body|@fromstr|items.#", "3"},
		"visibilities": {"statusCode", "201", "body|@fromstr|platform_id", p.id},
		"instances":    {"statusCode", "201", "body|@fromstr|ready", "true"},
		"bindings":     {"statusCode", "201", "body|@fromstr|service_instance_id", idIn(instance)},
		"operations":   {"statusCode", "200", "body|@fromstr|state", "in progress"},
		"events":       {"statusCode", "200", "body|@fromstr|items.#", "1"},
		"tenants":      {"statusCode", "200", "body|@fromstr|role", "admin"},
		"osb":          {"statusCode", "200", "body|@fromstr|services.0.plans.#", "3"},
		"console":      {"statusCode", "303", "cookies.#", "2"},
		"worker":       {"phase", "poll last operation", "steps", "1"},
		"sweeper":      {"purged", "0"},
	}
	functions, err := os.ReadDir("../functions")
	noError(t, err)
	for _, function := range functions {
		t.Run(function.Name(), func(t *testing.T) {
			event, err := os.ReadFile("../events/" + function.Name() + ".json")
			noError(t, err)
			if answers[function.Name()] == nil {
				t.Fatal("no answer is expected")
			}
			f.in(t).invoke(underRIE(t, d, function.Name()), fill.Replace(string(event))).has(answers[function.Name()]...)
			if built, err := os.Stat(filepath.Join("..", "bin", runtime.GOARCH, function.Name(), "bootstrap")); err != nil || built.Size() > 16e6 {
				t.Errorf("the bootstrap is missing or over 16 MB: %v", err)
			}
		})
	}
}
