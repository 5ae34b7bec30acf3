package e2e_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
)

// countingBroker notes how many of the Service Manager's own calls it has had open at once.
type countingBroker struct {
	*tb.Broker

	mu         sync.Mutex
	open, most int
}

func (b *countingBroker) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Header.Get("X-Broker-API-Request-Identity") != "" {
		b.add(1)
		// The answer is not sent before the handler returns.
		defer b.add(-1)
	}
	b.Broker.ServeHTTP(w, r)
}

func (b *countingBroker) add(n int) (most int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.open += n
	b.most = max(b.most, b.open)
	return b.most
}

func (s *system) registerLimited(t *testing.T, limit int) (*fixture, *countingBroker) {
	broker := &countingBroker{Broker: tb.New(usualCatalog)}
	f := s.registerHandler(t, broker, `"public_plans":true`, fmt.Sprint(`"max_concurrent_calls":`, limit))
	f.broker = broker.Broker
	return f, broker
}

// holdAPlace has a create take a place, and keep that until it is released.
func (f *fixture) holdAPlace() (release func()) {
	f.t.Helper()
	released := make(chan struct{})
	before := len(f.broker.Calls(tb.Provision))
	f.broker.Next(tb.Provision, tb.Answer{Until: released})
	f.provision("small", "?async=true").is(202)
	f.awaitCalls(tb.Provision, before+1)
	return func() { close(released) }
}

func (f *fixture) waits(accepted reply) reply {
	f.t.Helper()
	return f.until(accepted.operation(), "waiting_for_broker_id", f.brokerID)
}

// On AWS, each of these operations has executions of its own, and each step may run in another process.
func TestTheLimitHoldsAcrossOperations(t *testing.T) {
	parallel(t)
	f, broker := shared.registerLimited(t, 3)
	for _, kind := range []tb.Kind{tb.Provision, tb.Poll, tb.Fetch, tb.Deprovision} {
		f.broker.Always(kind, tb.Answer{Delay: 300 * time.Millisecond})
	}
	f.broker.Next(tb.Provision, slices.Repeat([]tb.Answer{{Delay: 3 * time.Second}}, 3)...)
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Effect: true})
	var creates []func() reply
	for n := range 12 {
		tenant := f.as(shared.tenant(t, unique("tenant")))
		creates = append(creates, func() reply { return tenant.provision([]string{"small", "async"}[n%2], "?async=true") })
	}
	for _, accepted := range together(creates...) {
		f.until(accepted.operation(), "reschedule", "false")
	}
	equal(t, "the most calls at once", broker.add(0), 3)
	equal(t, "what the broker holds", len(f.broker.Holdings()), 11)
	f.until(f.brokerPath, "calls.open", "0").has("calls.waiting", "0", "calls.pace", "3", "max_concurrent_calls", "3")
	f.agrees()
}

func TestAWaitingOperationShowsItAndCanBeCancelled(t *testing.T) {
	parallel(t)
	f, _ := shared.registerLimited(t, 1)
	instance := f.instance("small")
	release := f.holdAPlace()
	tenant := f.as(shared.tenant(t, unique("tenant")))
	name := fmt.Sprintf(`"name":%q`, unique("db"))
	create, bind := tenant.provision("small", "?async=true", name), f.bind(instance, "?async=true")
	op := tenant.waits(create).has("state", "in progress", "waiting_for_broker_name", f.brokerName, "next_attempt_at", "").says("waiting", f.brokerName)
	f.waits(bind)
	f.get(f.brokerPath).has("calls.open", "1", "calls.waiting", "2", "calls.pace", "1", "calls.waiting_since", op.str("waiting_since"))
	sameSet(t, "what waits", f.all(where(operations, "reschedule eq true and waiting_for_broker_id eq '%s'", f.brokerID), "id"), op.id(), idIn(bind.operation()))

	// A retry is no way to the front.
	tenant.post(operations+"/"+op.id()+"/retry", "").is(200).has("waiting_since", op.str("waiting_since"))
	tenant.post(operations+"/"+op.id()+"/cancel", "").is(200).has("state", "failed", "reschedule", "false", "waiting_for_broker_id", "")
	f.post(operations+"/"+idIn(bind.operation())+"/cancel", "").is(200).has("reschedule", "false")
	f.get(create.resource()).fails(404, "NotFound", "There is no")
	f.get(bind.resource()).fails(404, "NotFound", "There is no")
	f.get(f.brokerPath).has("calls.waiting", "0")

	again := tenant.provision("small", "?async=true", name)
	release()
	again.ends("succeeded").has("waiting_for_broker_id", "", "description", "create service instance")
	f.called(tb.Provision, 3)
	equal(t, "other calls", len(f.broker.Calls(tb.Bind, tb.Unbind, tb.Deprovision)), 0)
	f.agrees()
}

func TestAQuietTenantWaitsOneTurnAndAPlatformNone(t *testing.T) {
	parallel(t)
	f, _ := shared.registerLimited(t, 1)
	p := f.platform("kubernetes")
	noisy, quiet := f.as(shared.tenant(t, unique("noisy"))), f.as(shared.tenant(t, unique("quiet")))
	release := noisy.holdAPlace()
	var last reply
	for range 4 {
		last = noisy.provision("small", "?async=true")
	}
	noisy.waits(last)
	p.create(p.at(unique("i")), "small").is(201)
	// A request does not stay open for an operation that is in the queue.
	create := quiet.provision("small", "")
	quiet.waits(create)
	release()
	last.ends("succeeded")
	isQuiet := func(c tb.Call) bool { return c.Instance == idIn(create.resource()) }
	if turn := slices.IndexFunc(f.broker.Calls(tb.Provision)[2:], isQuiet); turn < 0 || turn > 1 {
		t.Errorf("the quiet tenant has had turn %d", turn)
	}
}

func TestACallWithinARequestTakesItsTurn(t *testing.T) {
	parallel(t)
	f, broker := shared.registerLimited(t, 1)
	instance := f.instance("small")
	release := f.holdAPlace()
	refusals := together(
		func() reply { return f.get(instance + "/parameters") },
		func() reply { return f.patch(f.brokerPath+"?dry_run=true", "{}") })
	for _, refused := range refusals {
		_, err := http.ParseTime(refused.fails(429, "TooManyRequests", f.brokerName).header.Get("Retry-After"))
		noError(t, err)
	}
	f.get(f.brokerPath).has("calls.waiting", "0")
	together(func() reply { return f.get(instance + "/parameters").is(200) }, func() reply {
		defer release()
		return f.until(f.brokerPath, "calls.waiting", "1")
	})
	equal(t, "the most calls at once", broker.add(0), 1)
	f.until(f.brokerPath, "calls.open", "0")
}

func TestABrokerWhosePlacesAreAllHeldCanBeMoved(t *testing.T) {
	parallel(t)
	f, _ := shared.registerLimited(t, 1)
	defer f.holdAPlace()()
	create := f.provision("small", "?async=true")
	f.waits(create)
	moved := tb.New(usualCatalog)
	f.patch(f.brokerPath, `{"broker_url":%q,"max_concurrent_calls":2,%s}`, serve(t, moved).URL, brokerCredentials).is(200)
	create.ends("succeeded")
	sameSet(t, "what the new address holds", moved.Holdings(), idIn(create.resource()))
}

func TestTheLimitOfABrokerInTroubleCanBeChanged(t *testing.T) {
	parallel(t)
	f, _ := shared.registerLimited(t, 1)
	defer f.holdAPlace()()
	create := f.provision("small", "?async=true")
	f.waits(create)
	f.broker.Always(tb.Catalog, brokerDown)
	f.patch(f.brokerPath+"?dry_run=true", `{"max_concurrent_calls":2}`).is(200)
	f.get(f.brokerPath).has("max_concurrent_calls", "1")
	f.patch(f.brokerPath, `{"max_concurrent_calls":2}`).is(200).has("max_concurrent_calls", "2")
	create.ends("succeeded")
	f.called(tb.Catalog, 1)
}

func TestADeleteOrACascadeDropsACreateThatIsWaiting(t *testing.T) {
	parallel(t)
	f, _ := shared.registerLimited(t, 1)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	instance := tenant.instance("small")
	release := f.holdAPlace()
	creates := []reply{tenant.provision("small", "?async=true"), tenant.bind(instance, "?async=true"), f.provision("small", "?async=true"), f.provision("small", "?async=true")}
	for _, create := range creates {
		f.waits(create)
	}
	tenant.delete(creates[0].resource()).is(200)
	tenant.delete(creates[1].resource()).is(200)
	f.delete(creates[2].resource()+"?force=true").is(200).has("last_operation.left_at_broker", "")
	cascade := f.delete(f.brokerPath + "?cascade=true")
	for _, create := range creates {
		f.until(operations+"/"+idIn(create.operation()), "reschedule", "false").has("state", "failed", "unresolved", "false")
	}
	release()
	cascade.ends("succeeded")
	f.called(tb.Provision, 2)
	f.called(tb.Deprovision, 2)
	equal(t, "calls about the binding", len(f.broker.Calls(tb.Bind, tb.Unbind)), 0)
	sameSet(t, "what the broker holds", f.broker.Holdings())
}

func TestA429LowersThePaceAndFailsNoAsynchronousRequest(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Provision, tb.Answer{Status: 429, Body: tooManyRequests.Body, Header: retryAfter("1800")})
	create := f.provision("small", "?async=true")
	f.waits(create).has("state", "in progress").mentions("broker_message", "slow down")
	f.post(operations+"/"+idIn(create.operation())+"/retry", "").is(200)
	create.ends("succeeded")
	f.until(f.brokerPath, "calls.pace", "20").has("calls.paused_until", "")
}

func TestTheLimitIsAFieldOfTheBroker(t *testing.T) {
	f := setup(t)
	f.get(f.brokerPath).has("max_concurrent_calls", "20", "calls.pace", "20")
	const inRange, whole = "from 1 to 1000", "a whole number"
	for wrong, says := range map[string]string{"0": inRange, "-1": inRange, "1001": inRange, "1.5": whole, `"5"`: whole, "true": whole, "1e30": whole} {
		f.patch(f.brokerPath, `{"max_concurrent_calls":%s}`, wrong).fails(400, "BadRequest", "max_concurrent_calls", says)
	}
	f.patch(f.brokerPath, `{"calls":{"pace":3}}`).fails(400, "BadRequest", "calls")
	changes := func(patch string) reply {
		return f.get(operations + "/" + f.patch(f.brokerPath, "%s", patch).is(200).str("last_operation.id"))
	}
	changes(`{"max_concurrent_calls":20}`).has("changed_fields", "")
	changes(`{"max_concurrent_calls":5,"slow":false}`).has("changed_fields", `["max_concurrent_calls"]`)
	changes(`{"max_concurrent_calls":1000}`).has("changed_fields", `["max_concurrent_calls"]`)
	f.patch(f.brokerPath, `{"description":"other"}`).has("max_concurrent_calls", "1000")
	sameSet(t, "the brokers found", f.all(where(brokers, "name eq '%s' and max_concurrent_calls gt 999", f.brokerName), "id"), f.brokerID)
	f.patch(f.brokerPath, `{"max_concurrent_calls":null}`).has("max_concurrent_calls", "20")

	shared.bearer(t, `{"scope":"sm/read"}`).get(f.brokerPath).has("calls.waiting", "0")
	f.platform("kubernetes").get(f.brokerPath).is(200).has("calls", "")
}

func TestTheBoundsOfATenantAreSettings(t *testing.T) {
	s := private(t, "has other settings", func(o *server.Options) { o.MaxWaiting, o.MaxOrphans = 2, 1 })
	admin, _ := s.registerLimited(t, 1)
	f := admin.as(s.tenant(t, "t"))
	instance := f.instance("small")
	release := f.holdAPlace()
	f.waits(f.provision("small", "?async=true"))
	last := f.provision("small", "?async=true")
	for _, refused := range []reply{f.provision("small", "?async=true"), f.bind(instance, "")} {
		_, err := http.ParseTime(refused.fails(429, "TooManyRequests", "2 operations waiting", f.brokerName).header.Get("Retry-After"))
		noError(t, err)
	}
	admin.provision("small", "?async=true").is(202)
	deleted := f.delete(instance + "?async=true")
	release()
	last.ends("succeeded")
	deleted.ends("succeeded")
	admin.until(f.brokerPath, "calls.open", "0")

	f.broker.Always(tb.Provision, tb.Answer{Status: 500})
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 500})
	f.provision("small", "").is(502)
	f.provision("small", "").fails(429, "TooManyRequests", "1 orphans")
}

func TestABurstAtABrokerThatHangsUsesUpNoFiles(t *testing.T) {
	localOnly(t, "limits the process's open files")
	if runtime.GOOS == "windows" {
		t.Skip("it needs ulimit")
	}
	program, err := smlocal()
	noError(t, err)
	limited := filepath.Join(t.TempDir(), "limited")
	noError(t, os.WriteFile(limited, []byte("#!/bin/sh\nulimit -n 1024 && exec '"+program+"' \"$@\"\n"), 0o700))
	p := launch(t, limited, "-issuer-url", shared.issuer.URL, "-roles-claim", "scope", "-broker-timeout", "10m")
	hanging, healthy := p.register(t, usualCatalog), p.register(t, usualCatalog)
	hanging.broker.Always(tb.Provision, tb.Answer{Delay: time.Hour})
	noisy := hanging.as(p.tenant(t, "noisy"))
	together(slices.Repeat([]func() reply{func() (last reply) {
		for range 275 {
			last = noisy.provision("small", "?async=true").is(202)
		}
		return last
	}}, 4)...)
	healthy.as(p.tenant(t, "quiet")).provision("small", "").is(201)
	calls := hanging.until(hanging.brokerPath, "calls.waiting", "1080").str("calls")
	equal(t, "open calls", gjson.Get(calls, "open").Int(), 20)
	hanging.called(tb.Provision, 20)
}

func TestTheConsoleShowsTheQueueAndSetsTheLimit(t *testing.T) {
	parallel(t)
	f, _ := shared.registerLimited(t, 1)
	admin, tenant := shared.adminsBrowser(t), unique("tenant")
	own := admin.get("brokers/" + f.brokerID).shows("Up to 1 at once")
	theirs := shared.tenantsBrowser(t, tenant)
	release := f.holdAPlace()
	name := unique("db")
	create := f.as(shared.tenant(t, tenant)).provision("small", "?async=true", fmt.Sprintf(`"name":%q`, name))
	f.waits(create)
	waiting := admin.get("brokers/" + f.brokerID).shows("The longest wait began")
	equal(t, "the page renews itself", waiting.isLive(), true)
	equal(t, "the operations listed", len(waiting.follow("1 call").shows(name).all("tbody tr")), 1)
	theirs.get("operations/"+idIn(create.operation())).shows("Waiting for its turn at the broker", f.brokerName)
	release()
	create.ends("succeeded")

	edit := own.follow("Edit").holds("max_concurrent_calls", "1")
	for _, wrong := range []string{"0", "1,000"} {
		equal(t, "a fault at the field", edit.press("Preview", "max_concurrent_calls", wrong).faultAt("max_concurrent_calls") != "", true)
	}
	edit.press("Preview", "max_concurrent_calls", "7").shows("from 1 to 7").press("Apply changes").settled().shows("Up to 7 at once")
}
