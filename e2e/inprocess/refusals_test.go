package inprocess_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func TestAnAsynchronousRequestOutlasts429sForAnHour(t *testing.T) {
	withStuck(t, func(s *stuck) {
		instance := "/v1/service_instances/" + s.send(s.admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).Get("id").Str
		for kind, request := range map[tb.Kind][2]string{
			tb.Provision: {"POST /v1/service_instances", fmt.Sprintf(`{"name":"new","service_plan_id":%q}`, planID("small"))},
			tb.Update:    {"PATCH " + instance, `{"parameters":{"a":1}}`},
			tb.Bind:      {"POST /v1/service_bindings", fmt.Sprintf(`{"name":"app","service_instance_id":%q}`, instance[len("/v1/service_instances/"):])},
			tb.Catalog:   {"PATCH /v1/service_brokers/b", `{}`},
		} {
			for busyFor, want := range []string{"failed", "succeeded"} {
				s.broker.Always(kind, tb.Answer{Status: 429})
				s.send(s.admin, request[0]+"?async=true", "%s", request[1])
				op := "GET /v1/operations/" + s.activeOperations()[0]
				s.live(58 * time.Minute)
				if shown := s.send(s.admin, op, ""); shown.Get("state").Str != "in progress" || shown.Get("waiting_for_broker_id").Str != "b" {
					s.Errorf("%s: after 58 minutes it is %s", kind, shown)
				}
				if busyFor == 1 {
					s.broker.Always(kind, tb.Answer{})
				}
				s.live(5 * time.Minute)
				if shown := s.send(s.admin, op, ""); shown.Get("state").Str != want || shown.Get("reschedule").Bool() || shown.Get("waiting_since").Exists() {
					s.Errorf("%s: at the end it is %s", kind, shown)
				}
			}
		}
		s.audit()
	})
}

func TestA429AfterTheBrokers202FailsNothingAndLocksNothingForLong(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.broker.Always(tb.Fetch, tb.Answer{Status: 429})
		s.create("t", "", planID("async"))
		if s.live(3 * time.Minute); s.countOf("service_instances", "ready eq true") != 1 || len(s.broker.Calls(tb.Fetch)) < 3 {
			s.Errorf("after %d fetches, these are active: %v", len(s.broker.Calls(tb.Fetch)), s.activeOperations())
		}
		s.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}"}, tb.Answer{Status: 429, Header: http.Header{"Retry-After": {"30"}}})
		s.broker.Next(tb.Poll, tb.Answer{Status: 404})
		s.send(s.admin, "DELETE /v1/service_instances/"+s.broker.Holdings()[0], "")
		if s.live(3 * time.Minute); s.failures() > 0 || len(s.broker.Holdings()) > 0 {
			s.Errorf("%d have failed, and the broker holds %v", s.failures(), s.broker.Holdings())
		}
	})
}

// refuseUpdatesOf gives each tenant some instances, and has the broker answer 429 to the updates that follow.
func (s *stuck) refuseUpdatesOf(tenants, each int, refusal tb.Answer) {
	for n := range tenants {
		s.burst(fmt.Sprint("refused-", n), each)
	}
	s.executions.Wait()
	s.broker.Always(tb.Update, refusal)
	for _, id := range s.broker.Holdings() {
		s.send(s.admin, "PATCH /v1/service_instances/"+id+"?async=true", `{"parameters":{"a":1}}`)
	}
}

func TestABrokerThatKeepsRefusingSomeTenantsIsSeldomAskedAndServesTheOthers(t *testing.T) {
	for _, c := range []struct {
		limit, tenants, each int
		refusal              tb.Answer
	}{
		{20, 1, 30, tb.Answer{Status: 429}},
		{1, 1, 5, tb.Answer{Status: 429, Header: http.Header{"Retry-After": {"60"}}}},
		{20, 1, 30, tb.Answer{Status: 429, Delay: 8 * time.Second}},
		{20, 50, 2, tb.Answer{Status: 429}},
	} {
		withStuck(t, func(s *stuck) {
			s.setLimit(c.limit)
			s.refuseUpdatesOf(c.tenants, c.each, c.refusal)
			s.live(6 * time.Minute)
			before := len(s.broker.Calls(tb.Update))
			for range 10 {
				next := time.After(61 * time.Second)
				began := time.Now()
				status, created := s.create("quiet", "", planID("small"))
				if took := time.Since(began); status != 201 || took > time.Second {
					s.Errorf("%+v: the quiet tenant gets %d after %s", c, status, took)
				}
				s.send(s.bearer("sm/tenant", "quiet"), "GET /v1/service_instances/"+created.Get("id").Str+"/parameters", "")
				<-next
			}
			// No sweep has run meanwhile.
			updates, calls := len(s.broker.Calls(tb.Update))-before, s.callsAtBroker()
			if updates < 8 || updates > 80 || calls.Get("pace").Int() != int64(c.limit) || calls.Get("slowed_lanes").Int() == 0 {
				s.Errorf("%+v: it has got %d updates in ten minutes, and shows %s", c, updates, calls)
			}
			s.broker.Always(tb.Update, tb.Answer{})
			if s.live(4 * time.Minute); s.failures() > 0 || len(s.activeOperations()) > 0 {
				s.Errorf("%+v: %d have failed, and these are active: %v", c, s.failures(), s.activeOperations())
			}
			s.audit()
		})
	}
}

func TestARefusedTenantDoesNotSlowAnothersBurst(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.burst("refused-0", 10)
		s.executions.Wait()
		instances := s.broker.Holdings()
		s.broker.Always(tb.Provision, tb.Answer{Delay: 20 * time.Second})
		s.broker.Always(tb.Update, tb.Answer{Status: 429})
		s.burst("good", 200)
		for _, id := range instances {
			s.send(s.admin, "PATCH /v1/service_instances/"+id+"?async=true", `{"parameters":{"a":1}}`)
		}
		// Alone, they would take a little over three minutes.
		if took := s.timeUntil("all are sent", func() bool { return len(s.broker.Holdings()) == 210 }); took > 5*time.Minute {
			s.Errorf("they take %s", took)
		}
	})
}

func TestAnotherTroubleBesideARefusedTenantHoldsNobodyUpForLong(t *testing.T) {
	for _, trouble := range []tb.Answer{{Status: 429}, {Status: 503}} {
		withStuck(t, func(s *stuck) {
			s.refuseUpdatesOf(1, 10, tb.Answer{Status: 429, Header: http.Header{"Retry-After": {"60"}}})
			s.live(5 * time.Minute)
			s.broker.Next(tb.Provision, trouble)
			s.burst("unlucky", 1)
			time.Sleep(500 * time.Millisecond)
			s.create("quiet", "?async=true", planID("small"))
			took := s.timeUntil("it is ready", func() bool {
				return s.send(s.bearer("sm/tenant", "quiet"), "GET /v1/service_instances?fieldQuery=ready+eq+true", "").Get("items.#").Int() == 1
			})
			if took > 4*time.Second {
				s.Errorf("after a %d, the quiet tenant waits %s", trouble.Status, took)
			}
		})
	}
}
