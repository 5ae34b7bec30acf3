package e2e_test

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
)

const (
	platforms    = "/v1/platforms"
	brokers      = "/v1/service_brokers"
	offerings    = "/v1/service_offerings"
	plans        = "/v1/service_plans"
	visibilities = "/v1/visibilities"
	instances    = "/v1/service_instances"
	bindings     = "/v1/service_bindings"
	operations   = "/v1/operations"
	events       = "/v1/events"
	tenants      = "/v1/tenants"
	whoami       = "/v1/whoami"

	tenantHeader = "X-SM-Tenant"

	brokerPassword    = tb.Secret + "-of-the-broker"
	brokerCredentials = `"credentials":{"basic":{"username":"sm","password":"` + brokerPassword + `"}}`
)

var usualCatalog = tb.WithPlans(tb.Plan("small"), tb.Plan("large"), tb.Plan("async"))

// fixture is an admin's client, and a broker of the test's own that it has registered.
type fixture struct {
	client
	system     *system
	broker     *tb.Broker
	brokerID   string
	brokerName string
	brokerPath string
	server     *httptest.Server
	// plan maps catalog IDs to ours.
	plan map[string]string
}

// setup begins a top-level test with the usual catalog, all of it public.
func setup(t *testing.T) *fixture {
	t.Helper()
	parallel(t)
	return shared.register(t, usualCatalog)
}

func serve(t *testing.T, handler http.Handler) *httptest.Server {
	s := httptest.NewUnstartedServer(handler)
	s.Config.SetKeepAlivesEnabled(false) // so that a closed broker is unreachable, and not a lost connection
	s.Start()
	t.Cleanup(func() {
		s.CloseClientConnections()
		s.Close()
	})
	return s
}

// register adds a broker, with public plans unless the fields say otherwise.
func (s *system) register(t *testing.T, catalog string, fields ...string) *fixture {
	t.Helper()
	broker := tb.New(catalog)
	f := s.registerHandler(t, broker, fields...)
	f.broker = broker
	return f
}

func (s *system) registerHandler(t *testing.T, broker http.Handler, fields ...string) *fixture {
	t.Helper()
	f := &fixture{client: s.admin(t), system: s, server: serve(t, broker), brokerName: unique("broker")}
	required := fmt.Sprintf(`"name":%q,"broker_url":%q,%s`, f.brokerName, f.server.URL, brokerCredentials)
	created := f.do("POST", brokers, join(required, []string{cmp.Or(strings.Join(fields, ","), `"public_plans":true`)}))
	if created.status == http.StatusAccepted { // a large catalog on a busy machine
		f.brokerID = created.ends("succeeded").str("resource_id")
	} else {
		f.brokerID = created.is(201).id()
	}
	f.brokerPath = brokers + "/" + f.brokerID
	f.readPlans()
	return f
}

func (f *fixture) readPlans() {
	f.t.Helper()
	f.plan = map[string]string{}
	for _, pair := range f.all(f.own(plans)+"&max_items=1000", "[catalog_id,id]") {
		f.plan[f.sent(pair).str("0")] = f.sent(pair).str("1")
	}
}

// own selects what belongs to the fixture's broker.
func (f *fixture) own(collection string) string {
	return where(collection, "broker_id eq '%s'", f.brokerID)
}

func (f *fixture) refresh(catalog string) reply {
	f.t.Helper()
	f.broker.SetCatalog(catalog)
	return f.patch(f.brokerPath, `{}`)
}

// as returns the fixture for another caller.
func (f *fixture) as(c client) *fixture {
	other := *f
	other.client = c
	return &other
}

// join returns an object with the fields, of which the later ones replace the first ones of their name.
func join(first string, more []string) string {
	later := gjson.Parse("{" + strings.Join(more, ",") + "}").Map()
	var kept []string
	for name, value := range gjson.Parse("{" + first + "}").ForEach {
		if !later[name.Str].Exists() {
			kept = append(kept, name.Raw+":"+value.Raw)
		}
	}
	return "{" + strings.Join(append(kept, more...), ",") + "}"
}

// provision posts an instance with a new name. The fields may replace that.
func (f *fixture) provision(plan, query string, fields ...string) reply {
	f.t.Helper()
	return f.do("POST", instances+query, join(fmt.Sprintf(`"name":%q,"service_plan_id":%q`, unique("db"), f.plan[plan]), fields))
}

func (f *fixture) bind(instancePath, query string, fields ...string) reply {
	f.t.Helper()
	return f.do("POST", bindings+query, join(fmt.Sprintf(`"name":%q,"service_instance_id":%q`, unique("app"), idIn(instancePath)), fields))
}

// instance returns the path of a new, ready instance.
func (f *fixture) instance(plan string, fields ...string) string {
	f.t.Helper()
	return f.provision(plan, "?async=false", fields...).created(instances)
}

// binding returns the path of a new, ready binding.
func (f *fixture) binding(instancePath string, fields ...string) string {
	f.t.Helper()
	return f.bind(instancePath, "?async=false", fields...).created(bindings)
}

// created is for set-up, where it does not matter whether the budget sufficed.
func (r reply) created(collection string) string {
	r.c.t.Helper()
	if r.status == http.StatusAccepted {
		return collection + "/" + r.ends("succeeded").str("resource_id")
	}
	return collection + "/" + r.is(201).id()
}

func idIn(path string) string { return path[strings.LastIndex(path, "/")+1:] }

// called checks how many calls of a kind the broker has had, and returns them.
func (f *fixture) called(kind tb.Kind, times int) []tb.Call {
	f.t.Helper()
	calls := f.broker.Calls(kind)
	if len(calls) != times {
		f.t.Fatalf("the broker got %d × %s, want %d", len(calls), kind, times)
	}
	return calls
}

func (f *fixture) awaitCalls(kind tb.Kind, times int) {
	f.t.Helper()
	eventually(f.t, fmt.Sprintf("the broker has had %d × %s", times, kind), func() bool { return len(f.broker.Calls(kind)) >= times })
}

func (f *fixture) lastSent(kind tb.Kind) reply {
	f.t.Helper()
	calls := f.broker.Calls(kind)
	if len(calls) == 0 {
		f.t.Fatalf("the broker got no %s", kind)
	}
	return f.sent(calls[len(calls)-1].Body)
}

func (f *fixture) orphans(collection string) []string {
	f.t.Helper()
	return f.all(where(collection, "broker_id eq '%s' and orphan eq true", f.brokerID), "id")
}

// agrees waits until the orphans are gone, and checks that the broker holds exactly what we list.
func (f *fixture) agrees() {
	f.t.Helper()
	eventually(f.t, "no orphan is left", func() bool { return len(f.orphans(instances))+len(f.orphans(bindings)) == 0 })
	listed := append(f.all(f.own(instances), "id"), f.all(f.own(bindings), "id")...)
	sameSet(f.t, "what the broker holds", f.broker.Holdings(), listed...)
}

func sameSet(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)); !slices.Equal(got, want) {
		t.Errorf("%s = %q, want %q", what, got, want)
	}
}

// platform is a registered platform. Its client uses its basic credentials.
type platform struct {
	client
	id, path string
	// osb is the root of the fixture's broker in the proxy.
	osb string
}

func (f *fixture) platform(platformType string, fields ...string) platform {
	f.t.Helper()
	created := f.do("POST", platforms, join(fmt.Sprintf(`"name":%q,"type":%q`, unique("platform"), platformType), fields)).is(201)
	return platform{f.loggedIn(created).with("X-Broker-API-Version", "2.15"), created.id(), platforms + "/" + created.id(), "/v1/osb/" + f.brokerID + "/v2"}
}

func (c client) loggedIn(platform reply) client {
	secrets.Store(platform.str("credentials.basic.password"), true)
	return c.basic(platform.str("credentials.basic.username"), platform.str("credentials.basic.password"))
}

func (f *fixture) show(plan, platformID string, fields ...string) string {
	f.t.Helper()
	if platformID != "" {
		fields = append(fields, fmt.Sprintf(`"platform_id":%q`, platformID))
	}
	body := join(fmt.Sprintf(`"service_plan_id":%q`, f.plan[plan]), fields)
	return visibilities + "/" + f.do("POST", visibilities, body).is(201).id()
}

// at returns the OSB path of an instance, or with a second ID of its binding.
func (p platform) at(ids ...string) string {
	return p.osb + "/service_instances/" + strings.Join(ids, "/service_bindings/")
}

func (p platform) create(path, plan string, fields ...string) reply {
	p.t.Helper()
	return p.do("PUT", path+"?accepts_incomplete=true", join(fmt.Sprintf(`"service_id":"db","plan_id":%q`, plan), fields))
}

func (p platform) remove(path, plan string) reply {
	p.t.Helper()
	return p.delete(path + "?accepts_incomplete=true&service_id=db&plan_id=" + plan)
}

// repeated joins n texts with commas. In each, a %[1]d stands for its number.
func repeated(n int, format string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = strings.ReplaceAll(format, "%[1]d", strconv.Itoa(i))
	}
	return strings.Join(parts, ",")
}

func nested(levels int) string {
	return strings.Repeat(`{"a":`, levels) + "1" + strings.Repeat("}", levels)
}

func planWithSchema(id, schema string) string {
	return tb.Plan(id, `"schemas":{"service_instance":{"create":{"parameters":`+schema+`}}}`)
}
