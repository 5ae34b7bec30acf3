package inprocess_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
)

const day = 24 * time.Hour

// The most that a stuck operation may cost a day, after its first.
const (
	whileFailing = 0.003
	whileWorking = 0.03
)

// trouble is a way for an operation to get stuck.
type trouble struct {
	name          string
	dollarsPerDay float64
	// begin starts the operation, and returns what mends the cause.
	begin func(s *stuck) (mend func())
}

// stuck is a stack whose sweeper runs every minute.
type stuck struct {
	*rig
	admin string
}

var troubles = []trouble{
	{"A step that always fails", whileFailing, func(s *stuck) func() {
		mend := s.breakWorker(func(call tabletest.Call) bool { return touches(call, "entity/service_plans") })
		s.provision("small")
		return mend
	}},
	{"A step that can never record the broker's answer", whileFailing, func(s *stuck) func() {
		mend := s.breakWorker(func(call tabletest.Call) bool {
			return call.Actions != nil && touches(call, "entity/service_instances")
		})
		s.provision("small")
		return mend
	}},
	{"An orphan whose broker refuses connections", whileFailing, func(s *stuck) func() {
		return s.orphan(func(context.Context) osb.Answer { return osb.Answer{Failure: osb.NeverConnected} })
	}},
	{"An orphan whose broker never answers", whileFailing, func(s *stuck) func() {
		return s.orphan(func(ctx context.Context) osb.Answer {
			<-ctx.Done()
			return osb.Answer{Failure: osb.TimedOut}
		})
	}},
	{"An orphan whose broker says 503 and `Retry-After: 1`", whileFailing, func(s *stuck) func() {
		return s.orphan(func(context.Context) osb.Answer { return osb.Answer{Status: 503, Header: impatient.Header} })
	}},
	{"A poll that always gets 503 and `Retry-After: 1`", whileFailing, func(s *stuck) func() {
		return s.polling(tb.Answer{Status: 503, Header: impatient.Header})
	}},
	{"A poll that always gets \"in progress\" and `Retry-After: 1`", whileWorking, func(s *stuck) func() {
		return s.polling(impatient)
	}},
}

func touches(call tabletest.Call, partitionPrefix string) bool {
	keys := call.Keys
	for _, a := range call.Actions {
		keys = append(keys, a.Item.Key)
	}
	for _, key := range keys {
		if strings.HasPrefix(key.Partition, partitionPrefix) {
			return true
		}
	}
	return false
}

// breakWorker makes some of the worker's calls to the table fail, as a missing permission would.
func (s *stuck) breakWorker(fails func(tabletest.Call) bool) (mend func()) {
	var mended atomic.Bool
	s.stepsMayFail = true
	broken := store.New(tabletest.Spy{Table: s.table, Around: func(ctx context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		if !mended.Load() && fails(call) {
			return nil, errors.New("access denied")
		}
		return s.meter(ctx, call, do)
	}})
	s.worker = rebuilt(s.worker, func(c *lifecycle.Config) { c.Store = broken })
	return func() { mended.Store(true) }
}

func (s *stuck) provision(plan string) {
	s.send(s.admin, "POST /v1/service_instances?async=true", `{"name":"db","service_plan_id":%q}`, planID(plan))
}

func (s *stuck) orphan(answer func(context.Context) osb.Answer) (mend func()) {
	var mended atomic.Bool
	s.broker.Next(tb.Provision, tb.Answer{Status: 500, Effect: true})
	s.network = func(ctx context.Context, deliver func() osb.Answer) osb.Answer {
		if mended.Load() || len(s.broker.Calls(tb.Provision)) == 0 {
			return deliver()
		}
		return answer(ctx)
	}
	s.provision("small")
	return func() { mended.Store(true) }
}

func (s *stuck) polling(answer tb.Answer) (mend func()) {
	s.broker.Always(tb.Poll, answer)
	s.provision("async")
	return func() { s.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`}) }
}

// live lets time pass, and returns what was used meanwhile.
func (s *stuck) live(d time.Duration) (used usage) {
	s.count(func(u *usage) { *u = usage{} })
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(time.Until(time.Now().Add(time.Minute).Truncate(time.Minute))) {
		s.sweep()
	}
	s.count(func(u *usage) { used = *u })
	s.admin = s.bearer("sm/admin", "")
	return used
}

// dearestDay returns the most that the second or the third day costs, beyond what an idle day does.
func (s *stuck) dearestDay(idle usage) float64 {
	s.live(day)
	return max(s.live(day).dollars(), s.live(day).dollars()) - idle.dollars()
}

func (s *stuck) activeOperations() []string {
	var ids []string
	for _, id := range s.send(s.admin, "GET /v1/operations?fieldQuery=reschedule+eq+true", "").Get("items.#.id").Array() {
		ids = append(ids, id.Str)
	}
	return ids
}

func withStuck(t *testing.T, test func(*stuck)) {
	withRig(t, func(r *rig) {
		defer close(r.ended)
		test(&stuck{rig: r, admin: r.register()})
	})
}

// TestWhatAStuckOperationCosts logs a table of what it has counted.
func TestWhatAStuckOperationCosts(t *testing.T) {
	report := "\n| What is stuck | A day | Target |\n"
	measure := func(name string, limit float64, begin func(*stuck)) {
		t.Run(name, func(t *testing.T) {
			withStuck(t, func(s *stuck) {
				idle := s.live(day)
				begin(s)
				cost := s.dearestDay(idle)
				if cost >= limit || len(s.activeOperations()) == 0 {
					s.Errorf("it costs $%.4f a day, or has ended: %v", cost, s.activeOperations())
				}
				report += fmt.Sprintf("| %s | $%.4f | $%g |\n", name, cost, limit)
			})
		})
	}
	for _, tr := range troubles {
		measure(tr.name, tr.dollarsPerDay, func(s *stuck) { tr.begin(s) })
	}
	measure("A cascade and the orphan that it waits for, together", 2*whileFailing, func(s *stuck) {
		s.orphan(func(context.Context) osb.Answer { return osb.Answer{Failure: osb.NeverConnected} })
		time.Sleep(time.Second)
		s.send(s.admin, "DELETE /v1/service_brokers/b?cascade=true", "")
	})
	measure("A cascade's delete that always gets 429 and `Retry-After: 1`", whileWorking, func(s *stuck) {
		id := s.send(s.admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).Get("id").Str
		s.broker.Always(tb.Deprovision, tb.Answer{Status: 429, Header: impatient.Header})
		s.send(s.admin, "DELETE /v1/service_instances/"+id+"?cascade=true", "")
	})
	measure("A poll that gets 503 nine times in ten, and else \"in progress\"", whileWorking, func(s *stuck) {
		polls := 0
		s.network = func(_ context.Context, deliver func() osb.Answer) osb.Answer {
			if polls++; polls%10 == 1 {
				return deliver()
			}
			return osb.Answer{Status: 503, Header: impatient.Header}
		}
		s.polling(impatient)
	})
	measure("A silent platform's operation that stays \"in progress\"", whileWorking, func(s *stuck) {
		s.broker.Always(tb.Poll, impatient)
		platform := s.addPlatform(s.admin, `{"name":"p","type":"kubernetes"}`)
		s.send(platform, "PUT /v1/osb/b/v2/service_instances/i?accepts_incomplete=true", `{"service_id":"db","plan_id":"async"}`)
	})
	t.Log(report)
}

var wakingRoutes = []string{"POST /v1/operations/{id}/retry", "PATCH /v1/service_brokers/b"}

func TestARetryOrAPatchOfTheBrokerWakesAStuckOperation(t *testing.T) {
	for _, tr := range troubles {
		for _, route := range wakingRoutes {
			t.Run(tr.name+", "+route[:5], func(t *testing.T) {
				withStuck(t, func(s *stuck) {
					mend := tr.begin(s)
					s.live(day)
					id := s.activeOperations()[0]
					// The test must not end by luck, so it waits for a moment when the next attempt is far off.
					before := s.send(s.admin, "GET /v1/operations/"+id, "")
					for tries := 0; time.Until(before.Get("next_attempt_at").Time()) < 10*time.Minute; tries++ {
						if tries == 10 {
							s.Fatalf("it has not slowed down: %s", before)
						}
						s.live(3 * time.Minute)
						before = s.send(s.admin, "GET /v1/operations/"+id, "")
					}
					if before.Get("stuck_since").Exists() != (tr.dollarsPerDay == whileFailing) {
						s.Errorf("stuck_since is for what keeps failing, and the operation is %s", before)
					}
					mend()
					s.send(s.admin, strings.Replace(route, "{id}", id, 1), "{}")
					time.Sleep(5 * time.Second)
					if op := s.send(s.admin, "GET /v1/operations/"+id, ""); op.Get("phase").Str == before.Get("phase").Str {
						s.Errorf("it has not moved on: %s", op)
					}
				})
			})
		}
	}
}

func TestAWakeDuringACallThatHangsIsNotLost(t *testing.T) {
	for _, route := range wakingRoutes {
		withStuck(t, func(s *stuck) {
			var hanging atomic.Bool
			mend := s.orphan(func(ctx context.Context) osb.Answer {
				hanging.Store(true)
				defer hanging.Store(false)
				<-ctx.Done()
				return osb.Answer{Failure: osb.TimedOut}
			})
			for s.live(day); !hanging.Load(); {
				time.Sleep(10 * time.Second)
			}
			mend()
			s.send(s.admin, strings.Replace(route, "{id}", s.activeOperations()[0], 1), "{}")
			time.Sleep(s.settings.BrokerTimeout + time.Second)
			if active := s.activeOperations(); len(active) > 0 {
				s.Errorf("after %s, the clean-up did not go on when its call had timed out", route)
			}
		})
	}
}

func TestAPatchOfTheBrokerAlsoEndsTheCascadeThatWaitedForIt(t *testing.T) {
	withStuck(t, func(s *stuck) {
		platform := s.addPlatform(s.admin, `{"id":"p","name":"p","type":"kubernetes"}`)
		s.send(platform, "PUT /v1/osb/b/v2/service_instances/i", `{"service_id":"db","plan_id":"small"}`)
		s.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}", Effect: true})
		s.broker.Always(tb.Poll, tb.Answer{Status: 503})
		s.send(s.admin, "DELETE /v1/platforms/p?cascade=true", "")
		s.live(day)
		s.broker.Always(tb.Poll, tb.Answer{Status: 410})
		s.send(s.admin, "PATCH /v1/service_brokers/b", "{}")
		time.Sleep(10 * time.Second)
		if status, _ := s.try(s.admin, "GET /v1/platforms/p", ""); status != 404 {
			s.Errorf("the platform is still there, and these operations are active: %v", s.activeOperations())
		}
	})
}
