package e2e_test

import (
	"io"
	"net/http"
	"sync"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

var (
	concurrencyError = tb.Answer{Status: 422, Body: `{"error":"ConcurrencyError"}`}
	tooManyRequests  = tb.Answer{Status: 429, Body: `{"description":"slow down"}`, Header: retryAfter("1")}
)

// busyBroker puts deletes off for half a second after each one that it takes. It also puts off the first
// delete of each resource, so that a slow machine meets it busy too.
type busyBroker struct {
	*tb.Broker
	refusal tb.Answer

	mu        sync.Mutex
	busyUntil time.Time
	asked     map[string]bool
}

func (b *busyBroker) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if r.Method == http.MethodDelete {
		if !b.asked[r.URL.Path] || time.Now().Before(b.busyUntil) {
			b.asked[r.URL.Path] = true
			w.Header().Set("Retry-After", b.refusal.Header.Get("Retry-After"))
			w.WriteHeader(b.refusal.Status)
			_, _ = io.WriteString(w, b.refusal.Body)
			return
		}
		b.busyUntil = time.Now().Add(500 * time.Millisecond)
	}
	b.Broker.ServeHTTP(w, r)
}

func registerBusy(t *testing.T, refusal tb.Answer) *fixture {
	broker := &busyBroker{Broker: tb.New(usualCatalog), refusal: refusal, asked: map[string]bool{}}
	f := shared.registerHandler(t, broker)
	f.broker = broker.Broker
	return f
}

func TestACascadeWaitsForABusyBroker(t *testing.T) {
	parallel(t)
	f := registerBusy(t, concurrencyError)
	instance := f.instance("small")
	for range 5 {
		f.binding(instance)
	}
	f.delete(instance + "?cascade=true").ends("succeeded")
	sameSet(t, "what the broker holds", f.broker.Holdings())

	instance = f.instance("small")
	f.binding(instance)
	f.broker.Next(tb.Unbind, tb.Answer{Status: 422, Body: `{"error":"StillInUse"}`})
	f.delete(instance + "?cascade=true").ends("failed").says("StillInUse")
	f.agrees()
}

func TestAForcedCascadeLeavesNothingAtABusyBroker(t *testing.T) {
	parallel(t)
	f := registerBusy(t, tooManyRequests)
	for range 5 {
		f.instance("small")
	}
	f.delete(f.brokerPath+"?cascade=true&force=true").ends("succeeded").has("left_at_broker", "", "description", "delete service broker")
	sameSet(t, "what the broker holds", f.broker.Holdings())
}

func TestEveryKindOfCascadeWaitsForBothKindsOfBusy(t *testing.T) {
	f := setup(t)
	for _, busy := range []tb.Answer{concurrencyError, tooManyRequests} {
		for _, query := range []string{"?cascade=true", "?cascade=true&force=true"} {
			p, id := f.platform("kubernetes"), unique("i")
			p.create(p.at(id), "small").is(201)
			p.create(p.at(id, unique("b")), "small").is(201)
			f.broker.Next(tb.Unbind, busy)
			f.broker.Next(tb.Deprovision, busy)
			f.delete(p.path+query).ends("succeeded").has("left_at_broker", "")
			sameSet(t, "what the broker holds", f.broker.Holdings())
		}
	}
}

func TestAWaitingCascadeShowsWhyAndCanBeGivenUp(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 429, Body: tooManyRequests.Body, Header: retryAfter("3000")})
	cascade := f.delete(instance + "?cascade=true&force=true")
	f.until(cascade.operation(), "broker_message", `The broker "`+f.brokerName+`" answered 429: slow down`).has("state", "in progress")
	f.delete(instance + "?force=true").succeeded()
	f.called(tb.Deprovision, 1)
}

func TestAForcedCascadeListsWhatItLeft(t *testing.T) {
	f := setup(t)
	deleted, kept := f.instance("small"), f.instance("small")
	f.binding(deleted)
	f.binding(kept)
	f.broker.Always(tb.Unbind, tb.Answer{Status: 400, Body: `{"description":"still in use"}`})
	f.broker.Next(tb.Deprovision, brokerDown)

	op := f.delete(f.brokerPath+"?cascade=true&force=true").ends("succeeded").says("3 of", "left at a broker")
	sameSet(t, "what is listed", op.strings("left_at_broker.#.id"), f.broker.Holdings()...)
	sameSet(t, "the types", op.strings("left_at_broker.#.type"), instances, bindings, bindings)
	op.has("left_at_broker.0.broker_id", f.brokerID).mentions("left_at_broker.#.reason", "still in use", "out of order")
	sameSet(t, "the deletes that left something", f.all(where(operations, "leftovers_for eq '%s'", op.id()), "resource_id"), idIn(deleted), idIn(kept))
}

func TestACleanUpWaitsForABusyBroker(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Effect: true})
	f.broker.Next(tb.Deprovision, concurrencyError, tooManyRequests)
	f.provision("small", "").is(502)
	f.agrees()

	// A new delete takes the place of a failed one's retries. A 429 to it does not show that the instance stays.
	instance := f.instance("small")
	notNow := tb.Answer{Status: 429, Header: retryAfter("3000")}
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 500, Header: retryAfter("3000"), Effect: true}, notNow)
	f.delete(instance).is(502)
	f.delete(instance).is(429)
	f.get(instance).has("usable", "false", "last_operation.phase", "mitigate orphan")
}

func TestABindingIsKeptWhileItsFetchIsPutOff(t *testing.T) {
	f := setup(t)
	instance := f.instance("async")
	f.broker.Always(tb.FetchBinding, concurrencyError)
	pending := f.bind(instance, "")
	for calls := 1; calls <= 6; calls++ {
		f.awaitCalls(tb.FetchBinding, calls)
		f.post(operations+"/"+idIn(pending.operation())+"/retry", "").is(200)
	}
	f.broker.Always(tb.FetchBinding, tb.Answer{})
	pending.ends("succeeded")
	f.called(tb.Unbind, 0)
}

func TestALoneCallIsRepeatedAfterA429(t *testing.T) {
	f := setup(t)
	for _, kind := range []tb.Kind{tb.Provision, tb.Update, tb.Bind, tb.Unbind, tb.Fetch, tb.Deprovision, tb.Catalog} {
		f.broker.Next(kind, tooManyRequests)
	}
	instance := f.instance("small")
	f.patch(instance, `{"parameters":{"a":1}}`).is(200)
	f.delete(f.binding(instance)).succeeded()
	f.get(instance + "/parameters").is(200)
	f.delete(instance).succeeded()
	f.patch(f.brokerPath, `{}`).is(200)

	calls := f.called(tb.Provision, 2)
	equal(t, "the repeat", calls[1].Instance+calls[1].Body, calls[0].Instance+calls[0].Body)
	if gap := calls[1].At.Sub(calls[0].At); gap < time.Second {
		t.Errorf("after Retry-After: 1 the repeat came in %s", gap)
	}
}

func TestALoneCallThatIsAlwaysPutOffGets429WithADate(t *testing.T) {
	f := setup(t)
	wait := func(r reply) time.Duration {
		t.Helper()
		date, err := time.Parse(http.TimeFormat, r.fails(429, "BrokerError", "slow down").header.Get("Retry-After"))
		noError(t, err)
		return time.Until(date)
	}
	f.broker.Always(tb.Provision, tooManyRequests)
	// On a slow machine, the caller may have got 202 first. The create then waits.
	if refused := f.provision("small", ""); refused.status == 202 {
		f.awaitCalls(tb.Provision, 3)
		f.post(operations+"/"+idIn(refused.operation())+"/cancel", "").is(200)
	} else if left := wait(refused); left > 3*time.Second {
		t.Errorf("Retry-After is %s away", left)
	}
	equal(t, "it was sent again", len(f.broker.Calls(tb.Provision)) > 2, true)

	// Each has a broker of its own, because a request that meets a pause gets 202.
	for _, ask := range []func(f *fixture, instance string) reply{
		func(f *fixture, instance string) reply { return f.patch(instance, `{"parameters":{"a":1}}`) },
		func(f *fixture, instance string) reply { return f.bind(instance, "") },
		func(f *fixture, instance string) reply { return f.get(instance + "/parameters") },
		func(f *fixture, instance string) reply { return f.delete(instance) },
		func(f *fixture, _ string) reply { return f.patch(f.brokerPath, `{}`) },
		func(f *fixture, _ string) reply { return f.patch(f.brokerPath+"?dry_run=true", `{}`) },
	} {
		f := shared.register(t, usualCatalog)
		instance := f.instance("small")
		for _, kind := range []tb.Kind{tb.Update, tb.Bind, tb.Fetch, tb.Deprovision, tb.Catalog} {
			f.broker.Always(kind, tb.Answer{Status: 429, Body: tooManyRequests.Body, Header: retryAfter("600")})
		}
		r := ask(f, instance)
		if left := wait(r); left < 8*time.Minute || left > 11*time.Minute {
			t.Errorf("Retry-After is %s away in %v", left, r)
		}
		equal(t, "it was sent once, and nothing was cleaned up", len(f.broker.Calls(tb.Update, tb.Bind, tb.Fetch, tb.Deprovision, tb.Unbind)) <= 1, true)
		f.get(instance).has("usable", "true")
		f.agrees()
	}

	p := f.platform("kubernetes")
	equal(t, "a platform's Retry-After", p.create(p.at(unique("i")), "small").is(429).header.Get("Retry-After"), "1")
}

func TestACreateThatWasPutOffDoesNotUseUpItsKey(t *testing.T) {
	f := setup(t)
	create := func() reply {
		return f.with("Idempotency-Key", f.brokerID).post(instances, `{"name":%q,"service_plan_id":%q}`, f.brokerName, f.plan["small"])
	}
	f.broker.Next(tb.Provision, tb.Answer{Status: 429, Header: retryAfter("600")}, concurrencyError)
	create().is(429)
	f.until(f.brokerPath, "calls.paused_until", "")
	create().is(422)
	replies := together(create, create, create)
	for _, r := range replies {
		equal(t, "the instance", r.created(instances), replies[0].created(instances))
	}
	f.called(tb.Provision, 3)
}
