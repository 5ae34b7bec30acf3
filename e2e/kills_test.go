package e2e_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

func TestKilled20TimesUnderLoad(t *testing.T) {
	p := spawn(t)
	f := p.register(t, usualCatalog)
	var stop atomic.Bool
	var mu sync.Mutex
	var acknowledged, kept []string // operations that got a 202, and resources that got a 201 and no delete
	var load sync.WaitGroup
	for seed := range uint64(4) {
		load.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			send := func(method, path, body string, args ...any) reply {
				query := map[string]string{"DELETE": "cascade=true"}[method] + []string{"", "&async=true"}[random.IntN(2)]
				r, _ := f.try(method, path+"?"+query, fmt.Sprintf(body, args...))
				if r.status == http.StatusAccepted {
					mu.Lock()
					acknowledged = append(acknowledged, r.header.Get("Location"))
					mu.Unlock()
				}
				return r
			}
			for ; !stop.Load(); time.Sleep(10 * time.Millisecond) {
				created := send("POST", instances, `{"name":%q,"service_plan_id":%q}`, unique("db"), f.plan[[]string{"small", "small", "async"}[random.IntN(3)]])
				if created.status != http.StatusCreated {
					continue
				}
				send("POST", bindings, `{"name":"app","service_instance_id":%q}`, created.id())
				if instance := instances + "/" + created.id(); random.IntN(2) == 0 {
					send("DELETE", instance, "")
				} else {
					send("PATCH", instance, `{"service_plan_id":%q}`, f.plan["large"])
					mu.Lock()
					kept = append(kept, created.id())
					mu.Unlock()
				}
			}
		})
	}
	t.Cleanup(func() { stop.Store(true); load.Wait() })
	random := rand.New(rand.NewPCG(20, 0))
	for range 20 {
		mu.Lock()
		before := len(acknowledged)
		mu.Unlock()
		eventually(t, "the load has reached the new process", func() bool {
			mu.Lock()
			defer mu.Unlock()
			return len(acknowledged) > before+3
		})
		time.Sleep(time.Duration(random.IntN(30)) * time.Millisecond)
		p.restart()
	}
	stop.Store(true)
	load.Wait()

	f.until(where(operations, "reschedule eq true")+"&max_items=0", "num_items", "0")
	f.agrees()
	for _, path := range acknowledged {
		op := f.get(path).is(200)
		// Killed workers keep their places for a while, and a cascade drops a bind that is waiting for one.
		if op.str("resource_name") == "app" && op.str("resolution") == "replaced" {
			f.get(instances+"/"+op.str("service_instance_id")).fails(404, "NotFound", "There is no")
			continue
		}
		op.has("state", "succeeded")
	}
	listed := f.all(instances, "id")
	for _, id := range kept {
		if !slices.Contains(listed, id) {
			t.Errorf("the instance %s was acknowledged and is lost", id)
		}
	}
	t.Logf("%d accepted operations, %d instances kept", len(acknowledged), len(kept))
	p.audit()
}

func TestARepeatedBindIsTheSameAfterItsInstanceChanged(t *testing.T) {
	p := spawn(t)
	f := p.register(t, tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`), tb.Plan("large")))
	f.plan["reference"] = f.get(where(plans, "name eq 'reference-instance'")).str("items.0.id")
	plain, target := f.instance("small"), f.instance("small")
	f.patch(target, `{"shared":true}`).is(200)
	for _, c := range []struct{ bound, changed, change string }{
		{plain, plain, fmt.Sprintf(`"service_plan_id":%q`, f.plan["large"])},
		{f.instance("reference", refersTo(target)), target, `"name":"renamed"`},
	} {
		f.broker.Next(tb.Bind, tb.Answer{Until: t.Context().Done()})
		binds := len(f.broker.Calls(tb.Bind))
		pending := f.bind(c.bound, "?async=true")
		f.awaitCalls(tb.Bind, binds+1)
		f.patch(c.changed+"?async=false", "{%s}", c.change).is(200)
		p.restart()
		f.awaitCalls(tb.Bind, binds+2)
		sent := f.broker.Calls(tb.Bind)[binds:]
		equal(t, "the repeat's body", sent[1].Body, sent[0].Body)
		pending.ends("succeeded")
	}
	p.audit()
}
