//go:build slow

package e2e_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"servicemanager/e2e/emulator"
	tb "servicemanager/e2e/testbroker"
)

// These are the most that a request within the limits may take a function to, and smlocal.
const functionTarget, localTarget = 128e6, 150e6

// gauge measures the peak memory of a process that starts just for some requests. That is smlocal, or on the
// emulator one function. smlocal's figure includes the pages of its data file that it has mapped.
type gauge struct {
	*system
	t *testing.T
	// process is nil on the emulator.
	process *process
}

// newGauge begins a test that runs alone. These tests keep the processor busy, and side by side
// they would make requests outlast their response budget.
func newGauge(t *testing.T) gauge {
	if runtime.GOOS != "linux" {
		t.Skip("it reads the peak memory from /proc")
	}
	if shared.aws != nil {
		return gauge{system: shared, t: t}
	}
	program, err := smlocal()
	noError(t, err)
	p := launch(t, program, "-issuer-url", shared.issuer.URL, "-roles-claim", "scope", "-poll-interval", "20ms")
	return gauge{system: p.system, t: t, process: p}
}

// scaled picks a number for the runtime. The emulator would take minutes to reach some of the local counts.
func (g gauge) scaled(local, emulated int) int {
	if g.process == nil {
		return emulated
	}
	return local
}

// measure lets the requests use the fixture, whose client then leads to the new process.
func (g gauge) measure(what, function string, f *fixture, requests func(*fixture)) {
	g.t.Helper()
	c := f.client
	c.unchecked = true
	var peak func() (int, error)
	if g.process == nil {
		c.base, peak = g.startFunction(function)
	} else {
		g.process.restart()
		// This forgets the peak of the start, at which smlocal maps all of its file to check it.
		noError(g.t, os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", g.process.command.Process.Pid), []byte("5"), 0))
		peak = g.process.peakMemory
	}
	requests(f.as(c))
	bytes, err := peak()
	noError(g.t, err)
	fmt.Printf("peak memory | %s | %d MB\n", what, bytes/1e6)
	if bytes > g.scaled(localTarget, functionTarget) {
		g.t.Errorf("%s took %d MB", what, bytes/1e6)
	}
}

func (p *process) peakMemory() (int, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.command.Process.Pid))
	if err != nil {
		return 0, err
	}
	return emulator.PeakMemoryIn(string(status))
}

// startFunction puts a server in front of the function that does what API Gateway does.
func (g gauge) startFunction(function string) (url string, peak func() (int, error)) {
	rie := underRIE(g.t, g.aws, function)
	gateway := serve(g.t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		text, _ := json.Marshal(string(body))
		answer, err := rie.Invoke(fmt.Sprintf(
			`{"rawPath":%q,"rawQueryString":%q,"body":%s,"headers":{"authorization":%q},"requestContext":{"http":{"method":%q}}}`,
			r.URL.Path, r.URL.RawQuery, text, r.Header.Get("Authorization"), r.Method))
		response := gjson.Parse(answer)
		if err != nil || !response.Get("statusCode").Exists() {
			http.Error(w, fmt.Sprint(err, answer), http.StatusBadGateway)
			return
		}
		content := []byte(response.Get("body").Str)
		if response.Get("isBase64Encoded").Bool() {
			content, _ = base64.StdEncoding.DecodeString(string(content))
		}
		w.Header().Set("Location", response.Get("headers.Location").Str)
		w.WriteHeader(int(response.Get("statusCode").Int()))
		_, _ = w.Write(content)
	}))
	return gateway.URL, rie.PeakMemory
}

var (
	mostLabels       = `"labels":{` + repeated(19_500, `"%[1]d":["v"]`) + `}`
	largestParameter = `"parameters":{"k":"` + strings.Repeat("x", 250<<10) + `"}`
)

func TestMemoryOfTheLargestInstances(t *testing.T) {
	g := newGauge(t)
	for _, c := range []struct {
		what, field string
		count       int
	}{
		{"19,500 labels", mostLabels, g.scaled(50, 12)},
		{"250 KiB of parameters", largestParameter, g.scaled(120, 12)},
	} {
		f := g.register(t, usualCatalog)
		f.unchecked = true // checking these answers against the OpenAPI document would take most of the time
		var last string
		for range c.count {
			last = f.instance("small", c.field)
		}
		g.measure(fmt.Sprintf("Listing %d instances with %s", c.count, c.what), "instances", f, func(f *fixture) {
			ids := f.all(f.own(instances)+"&max_items=1000", "id")
			equal(t, "instances listed", len(ids), c.count)
			f.get(f.own(instances)+"&max_items=0").has("num_items", strconv.Itoa(c.count))
			f.get(where(instances, "id in ('%s')", strings.Join(ids, "','"))+"&order=desc").has("items.0.id", idIn(last))
		})
		g.measure("Deleting their broker by force", "brokers", f, func(f *fixture) {
			if deleted := f.delete(f.brokerPath + "?force=true"); deleted.status != http.StatusAccepted {
				deleted.is(200)
			}
		})
		eventually(t, "the broker is gone", func() bool { return f.get(f.brokerPath).status == 404 })
	}
}

func TestMemoryOfTheLargestRequests(t *testing.T) {
	g := newGauge(t)
	f := g.register(t, usualCatalog)
	var instance string
	g.measure("A create with the most labels and parameters", "instances", f, func(f *fixture) {
		instance = f.instance("small", mostLabels, largestParameter)
	})
	g.measure("A patch of 1 MiB with 22,000 label changes", "instances", f, func(f *fixture) {
		changes := `{"op":"remove","key":"k"},` + repeated(22_000, `{"op":"add","key":"k","values":["%[1]d"]}`) + `,{"op":"remove","key":"k"}`
		f.patch(instance, `{"labels":[%s]}`, changes).is(200)
	})
	g.measure("A query with 1,200 values", "instances", f, func(f *fixture) {
		f.get(instances + "?labelQuery=k+in+(" + repeated(1200, "%[1]d") + ")").is(200)
	})
	f.delete(instance).succeeded()

	group := unique("type")
	f.unchecked = true
	count := g.scaled(60, 12)
	for range count {
		f.platform(group, mostLabels)
	}
	g.measure(fmt.Sprintf("Deleting %d platforms with the most labels by a query", count), "platforms", f, func(f *fixture) {
		f.delete(where(platforms, "type eq '%s'", group)).is(200).has("deleted.#", strconv.Itoa(count))
	})
}

func TestMemoryOfTheLargestAnswers(t *testing.T) {
	g := newGauge(t)
	f := g.register(t, usualCatalog)
	f.unchecked = true
	instance, count := f.instance("small"), g.scaled(40, 12)
	f.broker.Always(tb.Bind, tb.Answer{Status: 201, Body: `{"credentials":{"k":"` + strings.Repeat("x", 250<<10) + `"},"metadata":{"k":"` + strings.Repeat("x", 32_000) + `"}}`})
	for range count {
		f.binding(instance, largestParameter, `"context":{"k":"`+strings.Repeat("x", 32_000)+`"}`)
	}
	g.measure(fmt.Sprintf("Listing %d bindings with the largest credentials, parameters, context and metadata", count), "bindings", f, func(f *fixture) {
		equal(t, "bindings listed", len(f.all(f.own(bindings)+"&max_items=1000", "id")), count)
	})

	p := f.platform("kubernetes")
	padding := `"padding":[` + repeated(500_000, "0") + `]`
	f.broker.Always(tb.Provision, tb.Answer{Status: 201, Body: "{" + padding + "}"})
	g.measure("A platform's request of 1 MiB, with an answer as large", "osb", f.as(p.client), func(f *fixture) {
		p.client = f.client
		p.create(p.at(unique("large")), "small", padding).is(201)
	})
	f.delete(f.brokerPath + "?force=true&async=true").ends("succeeded")
}

// doubling is a schema of 198 bytes whose check doubles with each level of the parameters.
const doubling = `{"allOf":[{"$ref":"#/definitions/n"}],"definitions":{"n":{"anyOf":[` +
	`{"type":"object","properties":{"a":{"$ref":"#/definitions/n"}}},{"type":"object","properties":{"a":{"$ref":"#/definitions/n"}}}]}}}`

func TestMemoryOfSchemas(t *testing.T) {
	g := newGauge(t)
	chain := make([]string, 40)
	for i := range chain {
		chain[i] = fmt.Sprintf(`"%d":{"allOf":[{"$ref":"#/definitions/%[2]d"},{"$ref":"#/definitions/%[2]d"}]}`, i, i+1)
	}
	// Each of these two patterns matches "a", which no search of the schema alone can tell.
	const hidden = `{"type":"object","patternProperties":{"^a":{"$ref":"#"},"a$":{"$ref":"#"}}}`
	const draft2020 = "https://json-schema.org/draft/2020-12/schema"
	zeros := `{"a":[` + repeated(120_000, "0") + `]}`
	cases := []struct {
		plan, schema, parameters string
		// warning is a part of the plan's warning, or "" if it has none.
		warning string
	}{
		{"doubling", doubling, nested(17), "over 1000 times"},
		{"doubling-without-recursion", `{"allOf":[{"$ref":"#/definitions/0"}],"definitions":{` + strings.Join(chain, ",") + `,"40":{"required":["b"]}}}`, "{}", "over 1000 times"},
		{"doubling-in-arrays", `{"properties":{"a":{"allOf":[{"items":{"$ref":"#/properties/a"}},{"items":{"$ref":"#/properties/a"}}],"type":"array"}}}`,
			`{"a":` + strings.Repeat("[", 40) + "1" + strings.Repeat("]", 40) + "}", "over 1000 times"},
		{"doubling-dynamically", `{"$schema":"` + draft2020 + `","$dynamicAnchor":"n","type":"object",` +
			`"allOf":[{"properties":{"a":{"$dynamicRef":"#n"}}},{"properties":{"a":{"$dynamicRef":"#n"}}}]}`, nested(40), "over 1000 times"},
		{"doubling-by-patterns", hidden, nested(40), ""},
		{"doubling-default", `{"default":` + nested(40) + "," + hidden[1:], "{}", "too intricate"},
		{"doubling-in-a-metaschema", `{"$schema":"` + draft2020 + `","$dynamicAnchor":"meta","anyOf":[{"$ref":"` + draft2020 + `"},{"$ref":"` + draft2020 + `"}]}`,
			strings.ReplaceAll(nested(15), `"a"`, `"not"`), "dynamic references"},
		{"long-paths", `{"properties":{"` + strings.Repeat("k", 40_000) + `":{"allOf":[` + repeated(2000, "{}") + `]}}}`, "{}", "keys are too long"},
		{"many-dependencies", `{"properties":{"a":{"items":{"dependencies":{` + repeated(2500, `"%[1]d":["x"]`) + `}}}}}`, zeros, ""},
		{"many-faults", `{"properties":{"a":{"items":{"anyOf":[` + repeated(500, `{"type":"string"}`) + `]}}}}`, zeros, ""},
		{"long-enum", `{"properties":{"a":{"items":{"enum":[` + repeated(20_000, "1%[1]d") + `]}}}}`, zeros, ""},
		{"long-patterns", `{"properties":{` + repeated(2000, `"%[1]d":{"pattern":"%[1]d[a-z]{1000}"}`) + `}}`, "{}", "patterns are too large"},
		{"many-schemas", `{"properties":{` + repeated(20_000, `"%[1]d":{}`) + `}}`, "{}", "subschemas"},
		{"long-regex", `{"properties":{"a":{"format":"regex"}}}`, `{"a":"` + strings.Repeat("[a-z]{1000}", 20_000) + `"}`, ""},
	}
	var catalog []string
	for _, c := range cases {
		catalog = append(catalog, planWithSchema(c.plan, c.schema))
	}
	f := g.register(t, tb.WithPlans(append(catalog, planWithSchema("applied", `{"properties":{"a":{"items":{"type":"string"}}}}`))...))
	g.measure("Creates against the costliest schemas", "instances", f, func(f *fixture) {
		for _, c := range cases {
			f.instance(c.plan, `"parameters":`+c.parameters)
		}
		f.provision("applied", "", `"parameters":{"a":[`+repeated(60_000, "0")+`]}`).fails(400, "BadRequest", "/a/0", "more")
	})
	for _, c := range cases {
		warning := f.get(plans + "/" + f.plan[c.plan]).str("warnings")
		if !strings.Contains(warning, c.warning) || (warning == "") != (c.warning == "") {
			t.Errorf("the plan %s has the warnings %s, want %q", c.plan, warning, c.warning)
		}
	}
	f.delete(f.brokerPath + "?force=true").succeeded()
}

func TestMemoryOfACatalogWithTheMostLabels(t *testing.T) {
	g := newGauge(t)
	count := g.scaled(40, 8)
	f := g.register(t, tb.WithPlans(repeated(count, tb.Plan("p%[1]d"))), `"public_plans":false`)
	f.unchecked = true
	for plan, id := range f.plan {
		f.show(plan, "", mostLabels)
		f.patch(plans+"/"+id, `{"labels":[%s]}`, repeated(19_500, `{"op":"add","key":"%[1]d","values":["v"]}`)).is(200)
	}
	f.broker.SetCatalog(tb.WithPlans(repeated(count-1, tb.Plan("p%[1]d", `"free":false`))))
	g.measure(fmt.Sprintf("Refreshing %d plans that have the most labels, as do their visibilities", count), "brokers", f, func(f *fixture) {
		f.patch(f.brokerPath+"?dry_run=true&prune=true", "{}").is(200)
		f.patch(f.brokerPath+"?async=true&prune=true", "{}").ends("succeeded")
	})
	f.get(plans+"/"+f.plan["p0"]).has("free", "false", "labels.19499.0", "v")
	f.get(plans + "/" + f.plan[fmt.Sprint("p", count-1)]).is(404)
	f.delete(f.brokerPath + "?async=true").ends("succeeded")
}

func TestMemoryOfTheLargestCatalogs(t *testing.T) {
	g := newGauge(t)
	schema := `{"properties":{` + repeated(1400, `"k%[1]d-PLAN":{"type":"string","default":"`+strings.Repeat("x", 130)+`"}`) + `}}`
	var heavy []string
	for i := range 15 {
		heavy = append(heavy, planWithSchema(fmt.Sprint("p", i), strings.ReplaceAll(schema, "PLAN", strconv.Itoa(i))))
	}
	for _, c := range []struct {
		what, catalog string
		// refusal is a part of the error, or "" if the catalog is valid.
		refusal string
	}{
		{"80,000 plans", tb.WithPlans(repeated(80_000, `{"id":"%[1]d","name":"%[1]d","description":"x"}`)), "20000 offerings and plans"},
		{"1,300,000 empty offerings", tb.CatalogOf(repeated(1_300_000, "{}")), "20000 offerings and plans"},
		{"plans that each repeat a long list", tb.CatalogOf(tb.Service("db", `"requires":[`+repeated(20_000, `"%[1]d"`)+`]`, repeated(9000, tb.Plan("%[1]d")))), "4 MiB"},
		{"350,000 fields", `{"services":[],` + repeated(350_000, `"%[1]d":0`) + `}`, ""},
		{"4 MiB of schemas", tb.WithPlans(heavy...), ""},
		{"20,000 plans in 4 MiB", tb.WithPlans(repeated(19_999, `{"id":"%[1]d","name":"%[1]d","description":"`+strings.Repeat("x", 150)+`"}`)), ""},
	} {
		f := g.register(t, usualCatalog, `"public_plans":false`)
		f.broker.SetCatalog(c.catalog)
		g.measure("A dry run of a catalog with "+c.what, "brokers", f, func(f *fixture) {
			if previewed := f.patch(f.brokerPath+"?dry_run=true", "{}"); c.refusal == "" {
				previewed.is(200)
			} else {
				previewed.fails(400, "BadRequest", c.refusal)
			}
		})
		// The emulator would take minutes to write these catalogs.
		if g.process != nil && c.refusal == "" {
			g.measure("Applying it", "", f, func(f *fixture) { f.patch(f.brokerPath+"?async=true", "{}").ends("succeeded") })
		}
	}
}
