package inprocess_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
	"servicemanager/shared/telemetry"
)

// load is what the broker "b" has had to bear.
type load struct {
	mu                  sync.Mutex
	open, most, refused int
	// capacity, if set, is how many calls it takes at a time. It answers 429 to any more.
	capacity int
}

// takes makes each call to the broker "b" last that long, or until it times out.
func (s *stuck) takes(d time.Duration) *load {
	l := &load{}
	s.setNetwork(func(ctx context.Context, deliver func() osb.Answer) osb.Answer {
		if !l.enter() {
			return osb.Answer{Status: 429}
		}
		defer l.leave()
		select {
		case <-time.After(d):
			return deliver()
		case <-ctx.Done():
			return osb.Answer{Failure: osb.TimedOut}
		}
	})
	return l
}

func (l *load) enter() (isTaken bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.capacity > 0 && l.open == l.capacity {
		l.refused++
		return false
	}
	l.open++
	l.most = max(l.most, l.open)
	return true
}

func (l *load) leave() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open--
}

func (l *load) peak() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.most
}

// registerHealthy adds a second broker, which nothing ever holds up, and returns its plan.
func (s *stuck) registerHealthy() (plan string) {
	s.healthy = tb.New(tb.WithPlans(tb.Plan("small")))
	s.send(s.admin, "POST /v1/service_brokers", `{"id":"h","name":"h","broker_url":%q,"public_plans":true,"credentials":{"token":"t"}}`, healthyURL)
	return layout.DerivedID(model.Plans, "h", "small")
}

var names atomic.Int64

func (s *stuck) create(tenant, query, plan string) (int, gjson.Result) {
	return s.try(s.bearer("sm/tenant", tenant), "POST /v1/service_instances"+query, `{"name":"db-%d","service_plan_id":%q}`, names.Add(1), plan)
}

func (s *stuck) burst(tenant string, count int) {
	s.Helper()
	caller := s.bearer("sm/tenant", tenant)
	for range count {
		s.send(caller, "POST /v1/service_instances?async=true", `{"name":"db-%d","service_plan_id":%q}`, names.Add(1), planID("small"))
	}
}

func (s *stuck) countOf(collection, query string) int {
	s.Helper()
	return int(s.send(s.bearer("sm/admin", ""), "GET /v1/"+collection+"?max_items=0&fieldQuery="+strings.ReplaceAll(query, " ", "+"), "").Get("num_items").Int())
}

func (s *stuck) failures() int { return s.countOf("operations", "state eq 'failed'") }

func (s *stuck) callsAtBroker() gjson.Result {
	return s.send(s.bearer("sm/admin", ""), "GET /v1/service_brokers/b", "").Get("calls")
}

func (s *stuck) setLimit(limit int) {
	s.send(s.admin, "PATCH /v1/service_brokers/b", `{"max_concurrent_calls":%d}`, limit)
}

// timeUntil lets time pass without any sweep, and returns how long it took for something to hold.
func (s *stuck) timeUntil(what string, holds func() bool) time.Duration {
	s.Helper()
	began := time.Now()
	for !holds() {
		if time.Sleep(100 * time.Millisecond); time.Since(began) > 30*time.Minute {
			s.Fatal("gave up waiting until " + what)
		}
	}
	return time.Since(began)
}

func TestABurstAtABrokerThatTakesFiveFailsNobody(t *testing.T) {
	withStuck(t, func(s *stuck) {
		broker := s.takes(time.Second)
		broker.capacity = 5
		s.burst("noisy", 300)
		for range 10 {
			began := time.Now()
			status, answer := s.create("quiet", "", planID("small"))
			if status != 201 && status != 202 {
				s.Errorf("the quiet tenant gets %d %s", status, answer)
			}
			s.timeUntil("its create has ended", func() bool {
				return s.send(s.bearer("sm/tenant", "quiet"), "GET /v1/operations?fieldQuery=reschedule+eq+true", "").Get("items.#").Int() == 0
			})
			if took := time.Since(began); took > 10*time.Second {
				s.Errorf("the quiet tenant has waited %s", took)
			}
		}
		if pace := s.callsAtBroker().Get("pace").Int(); pace < 1 || pace > 10 {
			s.Errorf("the pace is %d", pace)
		}
		s.executions.Wait()
		if held := len(s.broker.Holdings()); held != 310 || s.failures() > 0 || broker.refused > 60 {
			s.Errorf("the broker holds %d and has refused %d calls, and %d operations have failed", held, broker.refused, s.failures())
		}
		if time.Sleep(time.Minute); s.callsAtBroker().Raw != `{"open":0,"waiting":0,"pace":20}` {
			s.Errorf("afterwards the broker shows %s", s.callsAtBroker())
		}
		s.audit()
	})
}

func TestABurstAtABrokerThatHangsHoldsNoFunctions(t *testing.T) {
	withStuck(t, func(s *stuck) {
		broker := s.takes(time.Hour)
		s.count(func(u *usage) { *u = usage{} })
		// These callers wait for their answers, and come 100 a second.
		var callers sync.WaitGroup
		for range 1100 {
			callers.Go(func() {
				if status, answer := s.create("noisy", "", planID("small")); status != 202 {
					s.Errorf("a create gets %d %s", status, answer)
				}
			})
			time.Sleep(10 * time.Millisecond)
		}
		callers.Wait()
		var used usage
		s.count(func(u *usage) { used = *u })
		if calls := s.callsAtBroker(); broker.peak() != 20 || calls.Get("open").Int() != 20 || calls.Get("waiting").Int() != 1080 {
			s.Errorf("%d calls were open, and the broker shows %s", broker.peak(), calls)
		}
		// Only those that came before the queue was long have waited at all.
		if used.executions > 50 || used.running > 1100*1200*time.Millisecond {
			s.Errorf("%d executions have come and gone, and functions have run for %s", used.executions, used.running)
		}
		s.setNetwork(nil)
	})
}

func TestABrokerThatComesBackIsEasedIn(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.broker.Always(tb.Provision, tb.Answer{Status: 500, Effect: true})
		s.broker.Always(tb.Deprovision, tb.Answer{Status: 500, Header: http.Header{"Retry-After": {"3600"}}})
		for tenant := range 20 {
			s.burst(fmt.Sprint("t", tenant), 20)
		}
		s.live(10 * time.Minute)
		if orphans := s.countOf("service_instances", "orphan eq true"); orphans != 400 {
			s.Fatalf("there are %d orphans", orphans)
		}
		s.broker.Always(tb.Deprovision, tb.Answer{})
		broker := s.takes(time.Second)
		s.send(s.admin, "PATCH /v1/service_brokers/b", "{}")
		if time.Sleep(5 * time.Second); broker.peak() > 3 {
			s.Errorf("in its first five seconds it gets %d calls at once", broker.peak())
		}
		took := s.timeUntil("the orphans have gone", func() bool { return len(s.broker.Holdings()) == 0 })
		if broker.peak() > 20 || broker.peak() < 10 || took > 2*time.Minute {
			s.Errorf("it gets %d calls at once, and they take %s", broker.peak(), took)
		}
	})
}

func TestABrokerIsEasedInAlsoIfItsCleanUpsAreAboutToBeDue(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.broker.Next(tb.Provision, tb.Answer{Status: 500})
		s.broker.Next(tb.Deprovision, tb.Answer{Status: 500})
		s.create("t", "", planID("small"))
		time.Sleep(500 * time.Millisecond)
		s.send(s.admin, "PATCH /v1/service_brokers/b", "{}")
		if time.Sleep(time.Second); s.callsAtBroker().Get("pace").Int() != 1 {
			s.Errorf("it shows %s", s.callsAtBroker())
		}
	})
}

func TestABrokerThatCouldNotBeReachedIsEasedInUnasked(t *testing.T) {
	for _, outage := range []osb.Answer{{Failure: osb.NeverConnected}, {Status: 503}, {Failure: osb.TimedOut}} {
		withStuck(t, func(s *stuck) {
			s.network = func(context.Context, func() osb.Answer) osb.Answer { return outage }
			s.create("t", "", planID("small"))
			broker := s.takes(time.Second)
			s.burst("t", 40)
			if time.Sleep(2 * time.Second); broker.peak() > 3 {
				s.Errorf("after %v it gets %d calls at once", outage, broker.peak())
			}
		})
	}
}

// The pace recovers with time, and nothing but the open call is there to notice.
func TestASlowCallHoldsNobodyUpOnceThePaceHasRecovered(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.broker.Next(tb.Provision, tb.Answer{Status: 429})
		s.burst("t", 1)
		time.Sleep(time.Second)
		broker := s.takes(55 * time.Second)
		s.burst("t", 30)
		if time.Sleep(35 * time.Second); broker.peak() != 20 {
			s.Errorf("%d calls are open", broker.peak())
		}
	})
}

func TestACascadeDoesNotWaitForABusyBrokerToDeleteAtAnother(t *testing.T) {
	for name, trouble := range map[string]func(*stuck){
		"429": func(s *stuck) { s.broker.Always(tb.Deprovision, tb.Answer{Status: 429}) },
		"422": func(s *stuck) {
			s.broker.Always(tb.Deprovision, tb.Answer{Status: 422, Body: `{"error":"ConcurrencyError"}`})
		},
		"slow": func(s *stuck) { s.takes(50 * time.Second) },
	} {
		withStuck(t, func(s *stuck) {
			s.registerHealthy()
			platform := s.addPlatform(s.admin, `{"id":"p","name":"p","type":"kubernetes"}`)
			// One step has no time to start the deletes of 700.
			busy := map[string]int{"slow": 700, "429": 110, "422": 110}[name]
			for n := range busy {
				s.send(platform, fmt.Sprint("PUT /v1/osb/b/v2/service_instances/busy-", n), "%s", provision.body)
			}
			s.send(platform, "PUT /v1/osb/h/v2/service_instances/healthy", "%s", provision.body)
			trouble(s)
			s.send(s.admin, "DELETE /v1/platforms/p?cascade=true", "")
			if s.live(2 * time.Minute); len(s.healthy.Holdings()) > 0 || len(s.broker.Holdings()) < busy-50 {
				s.Errorf("%s: the healthy broker holds %d, and the busy one %d", name, len(s.healthy.Holdings()), len(s.broker.Holdings()))
			}
			s.setNetwork(nil)
			s.broker.Always(tb.Deprovision, tb.Answer{})
			s.live(15 * time.Minute)
			if status, _ := s.try(s.admin, "GET /v1/platforms/p", ""); status != 404 || len(s.broker.Holdings()) > 0 {
				s.Errorf("%s: the platform is %d, and the broker holds %d", name, status, len(s.broker.Holdings()))
			}
			s.audit()
		})
	}
}

func TestATenantCannotPileUpOrphans(t *testing.T) {
	withStuck(t, func(s *stuck) {
		healthy := s.registerHealthy()
		s.send(s.admin, "POST /v1/tenants", `{"name":"t","quota":{"instances":2}}`)
		_, kept := s.create("t", "", planID("small"))
		bind := func() int {
			status, _ := s.try(s.bearer("sm/tenant", "t"), "POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, kept.Get("id").Str)
			return status
		}
		for _, kind := range []tb.Kind{tb.Provision, tb.Bind, tb.Deprovision, tb.Unbind} {
			s.broker.Always(kind, tb.Answer{Status: 500, Effect: kind == tb.Provision || kind == tb.Bind})
		}
		bind()
		for range 30 {
			s.create("t", "", planID("small"))
		}
		status, answer := s.create("t", "?async=true", planID("small"))
		if orphans := len(s.broker.Holdings()) - 1; orphans != 20 || status != 429 || !strings.Contains(answer.Raw, "20 orphans") || bind() != 429 {
			s.Errorf("the broker holds %d orphans, and a create gets %d %s", orphans, status, answer)
		}
		if status, _ := s.create("other", "", planID("small")); status != 502 {
			s.Errorf("another tenant gets %d", status)
		}
		if status, _ := s.create("t", "", healthy); status != 201 {
			s.Errorf("at another broker it gets %d", status)
		}
		s.send(s.bearer("sm/tenant", "t"), "DELETE /v1/service_instances/"+kept.Get("id").Str+"?cascade=true", "")

		for _, kind := range []tb.Kind{tb.Provision, tb.Deprovision, tb.Unbind} {
			s.broker.Always(kind, tb.Answer{})
		}
		s.live(10 * time.Minute)
		if status, _ := s.create("t", "", planID("small")); status != 201 {
			s.Errorf("after the clean-ups it gets %d", status)
		}
		s.audit()
	})
}

func TestATenantCannotPileUpWaitingOperations(t *testing.T) {
	withStuck(t, func(s *stuck) {
		healthy := s.registerHealthy()
		_, kept := s.create("t", "", planID("small"))
		s.setLimit(1)
		s.takes(59 * time.Second)
		accepted := 0
		status, answer := s.create("t", "?async=true", planID("small"))
		for ; status == 202 && accepted < 2100; accepted++ {
			status, answer = s.create("t", "?async=true", planID("small"))
		}
		if waiting := s.callsAtBroker().Get("waiting").Int(); status != 429 || waiting != 2000 || !strings.Contains(answer.Raw, "2000 operations waiting") {
			s.Errorf("with %d waiting, a create gets %d %s", waiting, status, answer)
		}
		s.send(s.bearer("sm/tenant", "t"), "DELETE /v1/service_instances/"+kept.Get("id").Str+"?async=true", "")
		s.burst("other", 1)
		if status, _ := s.create("t", "", healthy); status != 201 {
			s.Errorf("at another broker it gets %d", status)
		}
		// The delete and the other tenant each have a lane of their own.
		if time.Sleep(4 * time.Minute); len(s.broker.Calls(tb.Deprovision)) != 1 || s.countOf("service_instances", "ready eq true") < 3 {
			s.Errorf("the broker has got %d deletes", len(s.broker.Calls(tb.Deprovision)))
		}
		s.setNetwork(nil)
	})
}

func TestTenantsTakeTurns(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.setLimit(2)
		s.takes(10 * time.Second)
		for _, tenant := range []string{"a", "b", "c"} {
			s.burst(tenant, 30)
		}
		s.burst("quiet", 1)
		s.executions.Wait()
		var order string
		for _, call := range s.broker.Calls(tb.Provision) {
			order += gjson.Get(call.Body, "context.tenant").Str[:1]
		}
		if len(order) != 91 || strings.Index(order, "q") > 6 || strings.Contains(order[2:80], "aaa") || strings.Contains(order[:80], "bbb") {
			s.Errorf("the turns were %s", order)
		}
		s.audit()
	})
}

func TestCreatesStarveNeitherPollsNorCleanUps(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.setLimit(1)
		s.takes(time.Second)
		s.broker.Next(tb.Provision, tb.Answer{Status: 500, Effect: true})
		s.burst("t", 1)
		s.create("t", "?async=true", planID("async"))
		s.burst("t", 200)
		time.Sleep(30 * time.Second)
		if polls, deletes, creates := len(s.broker.Calls(tb.Poll)), len(s.broker.Calls(tb.Deprovision)), len(s.broker.Calls(tb.Provision)); polls != 2 || deletes != 1 || creates > 30 {
			s.Errorf("beside %d creates, the broker has got %d polls and %d deletes", creates, polls, deletes)
		}
		s.setNetwork(nil)
	})
}

func TestACallerWhoWaitsForTheOutcomeSitsOutShortWaitsOfItsPolls(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.setLimit(1)
		s.takes(300 * time.Millisecond)
		s.burst("busy", 100)
		if status, answer := s.create("quiet", "?async=false", planID("async")); status != http.StatusCreated {
			s.Errorf("after %d polls, the caller got %d: %s", len(s.broker.Calls(tb.Poll)), status, answer)
		}
		s.setNetwork(nil)
	})
}

func TestAWorkerThatDiesGivesItsPlaceBack(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.setLimit(1)
		// This worker is frozen, and neither its call nor its execution ever ends.
		var froze atomic.Bool
		s.stepsMayFail = true
		s.network = func(_ context.Context, deliver func() osb.Answer) osb.Answer {
			if !froze.Swap(true) {
				<-s.ended
			}
			return deliver()
		}
		s.burst("t", 3)
		if time.Sleep(65 * time.Second); len(s.broker.Holdings()) > 0 {
			s.Error("a call began while the place was held")
		}
		if s.live(4 * time.Minute); len(s.broker.Holdings()) != 3 {
			s.Errorf("the broker holds %d", len(s.broker.Holdings()))
		}
	})
}

func TestTheStepAfterADeadOneFindsItsPlaceFree(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.setLimit(1)
		mend := s.breakWorker(func(call tabletest.Call) bool { return call.Actions != nil && len(s.broker.Calls(tb.Provision)) > 0 })
		s.burst("t", 3)
		time.Sleep(time.Second)
		mend()
		if took := s.timeUntil("all are made", func() bool { return len(s.broker.Holdings()) == 3 }); took > 75*time.Second {
			s.Errorf("it takes %s", took)
		}
	})
}

func TestARequestThatHasWaitedAnHourFailsWithoutACall(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.setLimit(1)
		s.takes(59 * time.Second)
		s.burst("t", 100)
		s.live(30 * time.Minute)
		var log strings.Builder
		sweeper := rebuilt(s.worker, func(c *lifecycle.Config) { c.Metrics = telemetry.NewMetrics(&log, "test") })
		_, err := sweeper.Operations.Sweep(s.Context())
		if waits := gjson.Get(log.String(), "..#.LongestWait").Array(); err != nil || len(waits) != 1 || waits[0].Int() < 29*60 || waits[0].Int() > 31*60 {
			s.Errorf("the sweep reports the waits %v: %v", waits, err)
		}
		s.live(35 * time.Minute)
		sent, failed := len(s.broker.Calls(tb.Provision)), s.send(s.admin, "GET /v1/operations?fieldQuery=state+eq+'failed'", "")
		if sent < 60 || sent+int(failed.Get("num_items").Int()) != 100 || failed.Get("items.0.errors.0.error").Str != "TooManyRequests" {
			s.Errorf("%d were sent, and these failed: %.600s", sent, failed)
		}
		if len(s.broker.Calls(tb.Deprovision)) > 0 || s.countOf("service_instances", "orphan exists") != sent {
			s.Error("a create that was never sent has left something")
		}
		s.send(s.admin, "POST /v1/operations/"+failed.Get("items.0.id").Str+"/retry", "")
		if s.executions.Wait(); len(s.broker.Holdings()) != sent+1 {
			s.Error("its retry has made nothing")
		}
		s.audit()
	})
}

// TestWhatAnHoursWaitCosts logs what it has counted. Each figure is what one more provision adds.
func TestWhatAnHoursWaitCosts(t *testing.T) {
	cost := func(creates int, begin func(*stuck)) (used usage) {
		withStuck(t, func(s *stuck) {
			begin(s)
			s.live(time.Minute)
			s.count(func(u *usage) { *u = usage{} })
			s.burst("waiter", creates)
			for minute := range 65 {
				if time.Sleep(time.Minute); minute == 57 {
					s.setNetwork(nil)
					s.broker.Always(tb.Provision, tb.Answer{})
				}
				s.sweep()
			}
			s.count(func(u *usage) { used = *u })
			if s.failures() > 0 || len(s.activeOperations()) > 0 {
				s.Errorf("%d have failed, and these are active: %v", s.failures(), s.activeOperations())
			}
		})
		return used
	}
	idle := func(*stuck) {}
	slow := func(s *stuck) {
		s.setLimit(1)
		s.takes(59 * time.Second)
		s.burst("waiter", 70)
	}
	refusing := func(s *stuck) { s.broker.Always(tb.Provision, tb.Answer{Status: 429}) }
	each := func(begin func(*stuck), few, many int) float64 {
		return (cost(many, begin).dollars() - cost(few, begin).dollars()) / float64(many-few)
	}
	unhindered, queued, refusedAlone := each(idle, 0, 1), each(slow, 0, 100), each(refusing, 0, 1)
	refusedTogether := each(refusing, 0, 100)
	t.Logf("a provision costs $%.6f at once, and $%.6f after an hour in the queue. After an hour of 429s, one costs $%.4f, and 100 cost $%.4f",
		unhindered, queued, refusedAlone, 100*refusedTogether)
	if queued > 0.0002 || refusedAlone > 0.01 || refusedTogether > 0.002 {
		t.Error("waiting costs too much")
	}
}

func TestWhatABurstWritesAndReads(t *testing.T) {
	for _, limit := range []int{5, 20, 100} {
		withStuck(t, func(s *stuck) {
			s.setLimit(limit)
			released := make(chan struct{})
			var calls atomic.Int64
			s.setNetwork(func(_ context.Context, deliver func() osb.Answer) osb.Answer {
				<-released
				time.Sleep(time.Duration(calls.Add(1)*37%300) * time.Millisecond)
				return deliver()
			})
			const size = 400
			s.count(func(u *usage) { *u = usage{} })
			s.burst("t", size)
			close(released)
			s.executions.Wait()
			var used usage
			s.count(func(u *usage) { used = *u })
			s.Logf("at a limit of %d, each takes %d write units and %d read units, and costs $%.6f", limit, used.writeUnits/size, used.readUnits/size, used.dollars()/size)
			if used.writeUnits > 100*size || used.readUnits > 60*size || len(s.broker.Holdings()) != size {
				s.Errorf("that is too much, or only %d were made", len(s.broker.Holdings()))
			}
		})
	}
}

func TestAPatchDoesNotSlowAHealthyBroker(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.broker.Hold(true)
		s.create("t", "", planID("async"))
		time.Sleep(time.Minute)
		broker := s.takes(4 * time.Second)
		s.burst("t", 300)
		s.send(s.admin, "PATCH /v1/service_brokers/b", `{"max_concurrent_calls":50,"description":"This refreshes the catalog too."}`)
		if time.Sleep(12 * time.Second); broker.peak() < 40 {
			s.Errorf("it gets %d calls at once, and shows %s", broker.peak(), s.callsAtBroker())
		}
	})
}

func TestAnEntryWithoutItsOperationBlocksNoQueue(t *testing.T) {
	withStuck(t, func(s *stuck) {
		lane := layout.ChangesLane("b", model.Owner{PlatformID: model.SelfPlatform, Tenant: "t"})
		ended := s.send(s.admin, "GET /v1/service_brokers/b", "").Get("last_operation.id").Str
		for _, id := range []string{"missing", ended} {
			s.must(s.table.Write(s.Context(), table.Action{Item: table.Item{Key: layout.QueueKey(lane, time.Now(), id), Data: []byte("b")}}))
		}
		if status, _ := s.create("t", "", planID("small")); status != 201 {
			s.Errorf("a create gets %d", status)
		}
		s.audit()
	})
}
