package inprocess_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"servicemanager/e2e/internal/twophase"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/osb"
	"servicemanager/shared/table"
)

// These stories are about what a caller is told while a transaction is only partly visible, or the table is throttled.

func tellInTwoPhases(t *testing.T, lines func(*story)) {
	withTable(t, &twophase.Table{Latency: tableLatency}, func(r *rig) { r.tell(lines) })
}

// areLate makes the items whose partitions have one of the prefixes visible a second after the rest of their transactions.
func (r *rig) areLate(prefixes ...string) {
	r.dynamo.Delay(func(_ context.Context, a table.Action) time.Duration {
		if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(a.Item.Partition, prefix) }) {
			return time.Second
		}
		return 0
	})
}

// midway gives a request the time to begin its commit.
func (r *response) midway() *response {
	time.Sleep(500 * time.Millisecond)
	return r
}

func (s *story) ownInstance() (id string) {
	return s.send(s.admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).Get("id").Str
}

// throttledAtTheBroker begins a burst of throttling while the broker is at work on the next call.
func (s *story) throttledAtTheBroker(d time.Duration) {
	s.network = func(_ context.Context, deliver func() osb.Answer) osb.Answer {
		s.dynamo.Throttle(d)
		return deliver()
	}
}

func TestABindSucceedsBeforeItsCredentialsAreVisible(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		instance := s.ownInstance()
		s.areLate("entity/service_bindings")
		bind := s.adminSends("POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, instance)
		bind.andSays("ready", "true")
		bind.andSays("credentials.password", tb.Password(bind.body.Get("id").Str))
	})
}

func TestAnOperationIsPolledBeforeItsInstanceShowsTheOutcome(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.areLate("entity/service_instances")
		s.adminSends("POST /v1/service_instances?async=true", `{"name":"db","service_plan_id":%q}`, planID("small")).andGets(202)
		op := s.send(s.admin, "GET /v1/operations?fieldQuery=reschedule+eq+true", "").Get("items.0")
		for s.send(s.admin, "GET /v1/operations/"+op.Get("id").Str, "").Get("state").Str == "in progress" {
			time.Sleep(50 * time.Millisecond)
		}
		s.adminSends("GET /v1/service_instances/"+op.Get("resource_id").Str, "").andSays("ready", "true")
	})
}

func TestADeleteMeetsABindThatIsNotInTheIndexYet(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		instance := s.ownInstance()
		s.areLate("index/service_bindings")
		bind := s.adminSends("POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, instance).midway()
		s.adminSends("DELETE /v1/service_instances/"+instance, "").andSays("error", "Conflict")
		bind.andGets(201)
	})
}

func (s *story) createsTwiceWithOneKey() (first, second *response) {
	s.header.Set("Idempotency-Key", "k")
	create := func() *response {
		return s.adminSends("POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small"))
	}
	first, second = create().midway(), create()
	<-first.done
	return first, second
}

func TestARepeatSeesTheNameOfItsFirstAttemptBeforeTheReceipt(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.areLate("receipt/")
		first, second := s.createsTwiceWithOneKey()
		second.andSays("id", first.body.Get("id").Str)
	})
}

func TestARepeatSeesTheReceiptBeforeItsOperation(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.areLate("entity/operations")
		first, second := s.createsTwiceWithOneKey()
		second.andSays("id", first.body.Get("id").Str)
	})
}

func TestARepeatSeesThatItsCreateSucceededBeforeTheInstanceShowsIt(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.areLate("entity/service_instances")
		s.header.Set("Idempotency-Key", "k")
		body := fmt.Sprintf(`{"name":"db","service_plan_id":%q}`, planID("small"))
		s.adminSends("POST /v1/service_instances?async=true", "%s", body).andGets(202)
		time.Sleep(700 * time.Millisecond)
		s.adminSends("POST /v1/service_instances", "%s", body).andSays("ready", "true")
	})
}

func TestTheTableIsThrottledWhenTheProxyHasItsAnswer(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.throttledAtTheBroker(20 * time.Second)
		s.platformSends(provision).andGets(201)
		s.recordIs(ready)
	})
}

func TestTheTableIsThrottledWhenTheWorkerHasItsAnswer(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.stepsMayFail = true
		s.throttledAtTheBroker(5 * time.Minute)
		s.adminSends("POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).andGets(202)
		time.Sleep(5*time.Minute + 2*time.Second)
		s.adminSends("GET /v1/service_instances", "").andSays("items.0.ready", "true")
	})
}

func TestAnInstancesPartitionIsThrottledForLongerThanTheWorkersLease(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.network = func(_ context.Context, deliver func() osb.Answer) osb.Answer {
			s.network = nil
			s.dynamo.Overheat("entity/service_instances", 10*time.Minute)
			return deliver()
		}
		s.adminSends("POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).andGets(202)
		for range 11 {
			s.timePasses(time.Minute)
		}
		s.adminSends("GET /v1/service_instances", "").andSays("items.0.ready", "true")
	})
}

func TestAPlatformIsDeletedWhileItsIndexStillShowsATransferredInstance(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.addPlatform(s.admin, `{"id":"q","name":"q","type":"kubernetes"}`)
		s.areLate("index/service_instances/field/platform_id/p")
		s.adminSends("PATCH /v1/service_instances/i", `{"platform_id":"q"}`).midway()
		s.adminSends("DELETE /v1/platforms/p?cascade=true&force=true", "").andGets(202)
		s.timePasses(time.Minute)

		s.recordHas("platform_id", "q")
		s.brokerHolds("i")
	})
}

func TestAPlatformIsDeletedWhileItsIndexStillShowsAMovedVisibility(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.addPlatform(s.admin, `{"id":"q","name":"q","type":"kubernetes"}`)
		s.send(s.admin, "POST /v1/visibilities", `{"id":"v","platform_id":"p","service_plan_id":%q}`, planID("small"))
		s.areLate("index/visibilities/field/platform_id/p")
		s.adminSends("PATCH /v1/visibilities/v", `{"platform_id":"q"}`).midway()
		s.adminSends("DELETE /v1/platforms/p", "").andGets(200)
		s.adminSends("GET /v1/visibilities/v", "").andSays("platform_id", "q")
	})
}

func TestACreateIsRepeatedWhileItsRefusalIsHalfRecorded(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		create := s.platformBegins(provision)
		s.areLate("entity/service_instances")
		create.isAnswered(400).midway()
		repeat := s.platformBegins(provision)
		time.Sleep(2 * time.Second)
		s.recordIs(beingCreated)
		repeat.reachesBroker()
		repeat.answerArrives().andGets(201)
	})
}

func TestACascadeIsRepeatedBeforeItsOperationIsVisible(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		cascade := "DELETE /v1/service_instances/" + s.ownInstance() + "?cascade=true&async=true"
		s.areLate("entity/operations")
		first := s.adminSends(cascade, "").midway()
		s.adminSends(cascade, "").andGets(202)
		first.andGets(202)
	})
}

func TestADeleteIsPolledWhenItsRecordHasGoneAndItsOperationIsLate(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		deletion := s.platformBegins(deprovision)
		deletion.reachesBroker()
		s.areLate("entity/operations")
		deletion.answerArrives().midway()
		s.platformSends(pollOf("")).andGets(410)
	})
}

func TestADelegatedBindIsPolledBeforeItsCredentialsAreVisible(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.brokerIsSlow()
		s.platformSends(provision).andGets(201)
		const binding = "/service_bindings/app"
		bind := s.platformBegins(osbRequest{"PUT", binding + "?accepts_incomplete=true", provision.body})
		bind.andGets(202)
		bind.reachesBroker()
		s.areLate("entity/service_bindings")
		bind.answerArrives().midway()
		s.platformSends(osbRequest{"GET", binding + "/last_operation", ""}).andSays("state", "in progress")
	})
}

func TestAVisibilityMovesBeforeItsOldGrantHasGone(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.send(s.admin, "PATCH /v1/service_brokers/b", `{"public_plans":false}`)
		s.send(s.admin, "POST /v1/visibilities", `{"id":"v","platform_id":"service-manager","service_plan_id":%q,"labels":{"tenant":["a"]}}`, planID("small"))
		s.areLate("grant/")
		s.adminSends("PATCH /v1/visibilities/v", `{"service_plan_id":%q,"labels":[{"op":"add","key":"tenant","values":["b"]}]}`, planID("async")).midway()
		// Neither before nor after the patch may this tenant use this plan.
		order := fmt.Sprintf(`{"name":"db","service_plan_id":%q}`, planID("small"))
		s.start(s.Context(), s.bearer("sm/tenant", "b"), "POST /v1/service_instances", order).andGets(404)

		// The same goes for an organization of Cloud Foundry.
		time.Sleep(time.Minute)
		cf := s.addPlatform(s.admin, `{"id":"cf","name":"cf","type":"cloudfoundry"}`)
		s.send(s.admin, "POST /v1/visibilities", `{"id":"w","platform_id":"cf","service_plan_id":%q,"labels":{"organization_guid":["a"]}}`, planID("small"))
		s.adminSends("PATCH /v1/visibilities/w", `{"service_plan_id":%q,"labels":[{"op":"add","key":"organization_guid","values":["b"]}]}`, planID("async")).midway()
		s.start(s.Context(), cf, "PUT /v1/osb/b/v2/service_instances/i", `{"service_id":"db","plan_id":"small","organization_guid":"b"}`).andGets(400)
	})
}

func TestACatalogHasGoneBeforeItsBrokerNamesTheNext(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		s.broker.SetCatalog(tb.WithPlans(tb.Plan("small")))
		s.areLate("entity/service_brokers")
		s.adminSends("PATCH /v1/service_brokers/b?async=true", "{}").andGets(202)
		time.Sleep(2 * time.Second)
		s.start(s.Context(), s.platform, "GET /v1/osb/b/v2/catalog", "").andSays("services.0.plans.#", "1")
	})
}

func TestAForcedCascadeEndsBeforeItsChildsOperationIsVisible(t *testing.T) {
	tellInTwoPhases(t, func(s *story) {
		instance := s.ownInstance()
		s.broker.Always(tb.Deprovision, tb.Answer{Status: 400})
		s.stepsMayFail = true // the entry is later than one step waits for
		s.dynamo.Delay(func(_ context.Context, a table.Action) time.Duration {
			if strings.Contains(a.Item.Partition, "leftovers_for") && strings.HasPrefix(a.Item.Partition, "index/") {
				return 20 * time.Second
			}
			return 0
		})
		s.adminSends("DELETE /v1/service_brokers/b?cascade=true&force=true", "").andGets(202)
		time.Sleep(5 * time.Minute)
		s.adminSends("GET /v1/operations?fieldQuery=resource_id+eq+'b'+and+type+eq+'delete'", "").andSays("items.0.left_at_broker.0.id", instance)
	})
}

func TestAViewIsCountedWhileAVisibilityIsHalfWritten(t *testing.T) {
	for _, late := range []string{"view/", "checksum/"} {
		withTable(t, &twophase.Table{Latency: tableLatency}, func(r *rig) {
			s := &story{rig: r, admin: r.withCatalog(3, 3, 0)}
			tenant := r.bearer("sm/tenant", "t")
			count := func() *response { return s.start(s.Context(), tenant, "GET /v1/service_plans?max_items=1", "") }
			grant := func(plan string) *response {
				return s.adminSends("POST /v1/visibilities", `{"id":%q,"service_plan_id":%q}`, plan, planID(plan))
			}
			grant("plan-0").andGets(201)
			grant("plan-1").andGets(201)
			s.areLate(late)
			third := grant("plan-2").midway()
			count().andGets(200)
			third.andGets(201)
			count().andSays("num_items", "3")
			s.adminSends("DELETE /v1/visibilities/plan-2", "").andGets(200)
			count().andSays("num_items", "2")
			r.audit()
		})
	}
}
