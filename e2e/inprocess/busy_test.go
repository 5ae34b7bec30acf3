package inprocess_test

import (
	"context"
	"sync"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
)

func TestAForcedCascadeGivesUpOnABusyBrokerWithoutLeavingAnything(t *testing.T) {
	withStuck(t, func(s *stuck) {
		s.provision("small")
		time.Sleep(time.Minute)
		s.broker.Always(tb.Deprovision, tb.Answer{Status: 429})
		s.send(s.admin, "DELETE /v1/service_brokers/b?cascade=true&force=true", "")
		s.live(8 * day)
		if active := s.activeOperations(); active != nil {
			s.Errorf("these are still active: %v", active)
		}
		if listed := s.send(s.admin, "GET /v1/service_instances", "").Get("items.#.id").Array(); len(listed) != 1 || listed[0].Str != s.broker.Holdings()[0] {
			s.Errorf("the broker holds %v, and we list %v", s.broker.Holdings(), listed)
		}
	})
}

// Children that came back together would get through one in each round, and the rounds grow to a minute.
func TestTheChildrenOfACascadeTakeTurns(t *testing.T) {
	const children = 60
	withStuck(t, func(s *stuck) {
		for i := range children {
			s.send(s.admin, "POST /v1/service_instances", `{"name":"db-%d","service_plan_id":%q}`, i, planID("small"))
		}
		var mu sync.Mutex
		var busyUntil time.Time
		s.network = func(_ context.Context, deliver func() osb.Answer) osb.Answer {
			mu.Lock()
			defer mu.Unlock()
			if time.Now().Before(busyUntil) {
				return osb.Answer{Status: 429}
			}
			busyUntil = time.Now().Add(5 * time.Second)
			return deliver()
		}
		s.send(s.admin, "DELETE /v1/service_brokers/b?cascade=true", "")
		s.live(20 * time.Minute)
		if status, _ := s.try(s.admin, "GET /v1/service_brokers/b", ""); status != 404 {
			s.Errorf("%d of %d are left", len(s.broker.Holdings()), children)
		}
	})
}

func TestAForcedCascadeCountsMoreLeftoversThanItLists(t *testing.T) {
	withStuck(t, func(s *stuck) {
		for i := range 310 {
			s.send(s.admin, "POST /v1/service_instances", `{"name":"db-%d","service_plan_id":%q}`, i, planID("small"))
		}
		s.broker.Always(tb.Deprovision, tb.Answer{Status: 500})
		s.send(s.admin, "DELETE /v1/service_brokers/b?cascade=true&force=true", "")
		s.live(10 * time.Minute)
		op := s.send(s.admin, "GET /v1/operations?fieldQuery=resource_id+eq+'b'+and+description+contains+'310'", "").Get("items.0")
		rest := s.send(s.admin, "GET /v1/operations?max_items=0&fieldQuery=leftovers_for+eq+'"+op.Get("id").Str+"'", "")
		if op.Get("left_at_broker.#").Int() != 300 || rest.Get("num_items").Int() != 310 {
			s.Errorf("it lists %s, and the query finds %s", op.Get("left_at_broker.#"), rest)
		}
		s.audit()
	})
}

func TestALoneCallGivesUpOnA429WithinTheResponseBudget(t *testing.T) {
	for _, busy := range []tb.Answer{{Status: 429}, {Status: 429, Header: impatient.Header}} {
		tell(t, func(s *story) {
			s.broker.Always(tb.Provision, busy)
			began := time.Now()
			s.adminSends("POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).andGets(429)
			if calls := len(s.broker.Calls(tb.Provision, tb.Deprovision)); calls < 3 || calls > 11 || time.Since(began) > 12*time.Second {
				s.Errorf("%d calls took %s", calls, time.Since(began))
			}
		})
	}
}

func TestACascadeOutlastsSomeoneElsesDeleteThatMetABusyBroker(t *testing.T) {
	tell(t, func(s *story) {
		s.broker.Hold(true)
		s.adminSends("POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("async")).andGets(202)
		s.adminSends("DELETE /v1/service_brokers/b?cascade=true", "").andGets(202)
		time.Sleep(time.Hour)
		// The create ends while the cascade sleeps, and its owner's delete comes first.
		s.admin = s.bearer("sm/admin", "")
		s.broker.Hold(false)
		create := s.send(s.admin, "GET /v1/service_instances?attach_last_operations=true", "").Get("items.0")
		s.send(s.admin, "POST /v1/operations/"+create.Get("last_operation.id").Str+"/retry", "")
		time.Sleep(2 * time.Second)
		s.broker.Next(tb.Deprovision, tb.Answer{Status: 422, Body: `{"error":"ConcurrencyError"}`})
		s.adminSends("DELETE /v1/service_instances/"+create.Get("id").Str, "").andGets(422)
		time.Sleep(time.Hour)
		s.brokerHolds()
	})
}

func TestACancelledCascadeDeletesNothingThatTheBrokerHadPutOff(t *testing.T) {
	for _, query := range []string{"?cascade=true", "?cascade=true&force=true"} {
		tell(t, func(s *story) {
			s.platformSends(provision).andGets(201)
			s.platformSends(bindAs("b")).andGets(201)
			s.start(s.Context(), s.platform, "PUT /v1/osb/b/v2/service_instances/unbound", provision.body).andGets(201)
			s.broker.Always(tb.Unbind, tb.Answer{Status: 429})
			s.broker.Always(tb.Deprovision, tb.Answer{Status: 429})
			s.adminSends("DELETE /v1/platforms/p"+query, "").andGets(202)
			time.Sleep(time.Minute)
			cascade := s.send(s.admin, "GET /v1/platforms/p", "").Get("last_operation.id").Str
			s.adminSends("POST /v1/operations/"+cascade+"/cancel", "").andGets(200)
			s.broker.Always(tb.Unbind, tb.Answer{})
			s.broker.Always(tb.Deprovision, tb.Answer{})
			time.Sleep(10 * time.Minute)
			s.brokerHolds("b", "i", "unbound")
			s.recordIs(ready)
		})
	}
}
