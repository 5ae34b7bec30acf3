package e2e_test

import (
	"context"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/internal/twophase"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// together starts the requests at the same moment.
func together(requests ...func() reply) []reply {
	replies, start := make([]reply, len(requests)), make(chan struct{})
	var wg sync.WaitGroup
	for i, request := range requests {
		wg.Go(func() {
			<-start
			replies[i] = request()
		})
	}
	close(start)
	wg.Wait()
	return replies
}

// racing runs a test of concurrent requests on the shared system. Locally, it also runs it on a
// table that commits in two phases, as DynamoDB does and neither the file nor the emulator.
func racing(t *testing.T, test func(t *testing.T, s *system)) {
	t.Run("on the usual table", func(t *testing.T) { test(t, shared) })
	t.Run("in two phases", func(t *testing.T) {
		test(t, private(t, "replaces the table", func(o *server.Options) { o.WrapTable = inTwoPhases }))
	})
}

func inTwoPhases(committed table.Table) table.Table {
	model := &twophase.Table{Committed: committed, Latency: 2 * time.Millisecond, Dice: func(context.Context, string) uint64 { return rand.Uint64() }}
	model.SetOdds(twophase.Odds{LostAnswer: 20})
	// One family of items is late at a time, and the next takes its turn with each round of a test or so.
	families := []string{"index/", "entity/operations/", "entity/service_", "receipt/"}
	model.Delay(func(_ context.Context, a table.Action) time.Duration {
		if strings.HasPrefix(a.Item.Partition, families[time.Now().UnixMilli()/170%4]) {
			return rand.N(70 * time.Millisecond)
		}
		return 0
	})
	return retrying.Table{Service: model, Jitter: rand.N[time.Duration]}
}

// rounds is how often a race is run. The emulator is too slow for many.
func rounds() int {
	if shared.aws != nil {
		return 2
	}
	return 15
}

// soonAfter lets a rival begin while the first request is committing.
func soonAfter(request func() reply) func() reply {
	return func() reply {
		time.Sleep(rand.N(10 * time.Millisecond))
		return request()
	}
}

func TestOneOf32CreatesOfANameWins(t *testing.T) {
	parallel(t)
	racing(t, func(t *testing.T, s *system) {
		f := s.register(t, usualCatalog)
		name := `"name":"` + unique("db") + `"`
		var creates []func() reply
		for range 32 {
			creates = append(creates, func() reply { return f.provision("small", "?async=true", name) })
		}
		winners := 0
		for _, r := range together(creates...) {
			if r.status != 409 && r.status != 422 {
				r.ends("succeeded")
				winners++
			}
		}
		equal(t, "winners", winners, 1)
		f.called(tb.Provision, 1)
		f.agrees()
	})
}

func TestADeleteRacingACreateLeavesNoChildWithoutItsParent(t *testing.T) {
	parallel(t)
	for name, race := range map[string]func(*fixture) (parent, children string, create func() reply){
		"broker and instance": func(f *fixture) (string, string, func() reply) {
			return f.brokerPath, f.own(instances), func() reply { return f.provision("small", "") }
		},
		"instance and binding": func(f *fixture) (string, string, func() reply) {
			instance := f.instance("small")
			return instance, f.own(bindings), func() reply { return f.bind(instance, "") }
		},
		"platform and visibility": func(f *fixture) (string, string, func() reply) {
			p := f.platform("k")
			return p.path, where(visibilities, "platform_id eq '%s'", p.id), func() reply {
				return f.post(visibilities, `{"platform_id":%q,"service_plan_id":%q}`, p.id, f.plan["small"])
			}
		},
	} {
		test := func(t *testing.T, s *system) {
			for range rounds() {
				f := s.register(t, usualCatalog, `"public_plans":false`)
				parent, children, create := race(f)
				replies := together(create, soonAfter(func() reply { return f.delete(parent) }))
				if replies[0].status >= 500 || replies[1].status >= 500 {
					t.Fatal(replies)
				}
				if replies[1].status == 202 {
					eventually(t, "the delete has ended", func() bool { return f.get(replies[1].operation()).str("phase") == "done" })
				}
				if f.get(parent).status == 404 {
					f.get(children).has("num_items", "0")
				}
				f.agrees()
			}
		}
		t.Run(name, func(t *testing.T) { racing(t, test) })
	}
}

func TestConcurrentCreatesWithOneKeyGetOneWholeAnswer(t *testing.T) {
	parallel(t)
	racing(t, func(t *testing.T, s *system) {
		f := s.register(t, usualCatalog)
		instance := idIn(f.instance("small"))
		for range rounds() {
			key := unique("key")
			bind := func() reply {
				return f.with("Idempotency-Key", key).post(bindings, `{"name":%q,"service_instance_id":%q}`, key, instance)
			}
			replies := together(bind, soonAfter(bind), soonAfter(bind))
			for _, r := range replies {
				r.is(201).has("id", replies[0].id(), "ready", "true", "credentials.password", tb.Password(r.id()))
			}
		}
		f.called(tb.Bind, rounds())
	})
}
