package inprocess_test

import (
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"servicemanager/shared/model"
)

func TestOperationsExpireExceptTheLatestOfALivingEntity(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.bearer("sm/admin", "")
		r.send(admin, "POST /v1/platforms", `{"id":"stays","name":"stays","type":"t"}`)
		latest := r.send(admin, "PATCH /v1/platforms/stays", `{}`).Get("last_operation.id").Str
		r.send(admin, "POST /v1/platforms", `{"id":"goes","name":"goes","type":"t"}`)
		r.send(admin, "DELETE /v1/platforms/goes", "")
		for _, step := range []struct {
			wait time.Duration
			left int64
		}{{model.OperationLife - time.Hour, 4}, {2 * time.Hour, 1}} {
			time.Sleep(step.wait)
			_, err := r.worker.Operations.Sweep(r.Context())
			r.must(err)
			if list := r.send(r.bearer("sm/admin", ""), "GET /v1/operations", ""); list.Get("num_items").Int() != step.left || !strings.Contains(list.Raw, latest) {
				r.Errorf("want %d operations, with %s, in %s", step.left, latest, list)
			}
		}
		r.audit()
	})
}

func TestAnIdempotencyKeyLastsADay(t *testing.T) {
	withRig(t, func(r *rig) {
		admin := r.register()
		r.header.Set("Idempotency-Key", "k")
		create := func() string {
			return r.send(admin, "POST /v1/service_instances", `{"name":"db","service_plan_id":%q}`, planID("small")).Get("id").Str
		}
		first := create()
		if time.Sleep(23 * time.Hour); create() != first {
			r.Error("the key was forgotten within a day")
		}
		r.send(admin, "DELETE /v1/service_instances/"+first, "")
		if time.Sleep(2 * time.Hour); create() == first {
			r.Error("the key outlived its day")
		}
	})
}

// Lambda freezes the process when a handler returns.
func TestNoGoroutineOutlivesAResponse(t *testing.T) {
	withRig(t, func(r *rig) {
		calls, _ := r.calls()
		for _, c := range calls {
			c.make()
			// A worker's invocation may have goroutines of its own until it ends.
			r.executions.Wait()
			synctest.Wait()
			stacks := make([]byte, 1<<20)
			for stack := range strings.SplitSeq(string(stacks[:runtime.Stack(stacks, true)]), "\n\n") {
				if strings.Contains(stack, "synctest bubble") && !strings.Contains(stack, "testing.") && !strings.Contains(stack, "synctest.Run") {
					r.Errorf("after %s:\n%s", c.name, stack)
				}
			}
		}
	})
}

func TestAnOldPasswordLasts24HoursAtMost(t *testing.T) {
	withRig(t, func(r *rig) {
		old := r.addPlatform(r.bearer("sm/admin", ""), `{"id":"p","name":"p","type":"k"}`)
		// A second renewal does not give the first password more time.
		for range 2 {
			r.send(r.bearer("sm/admin", ""), "PATCH /v1/platforms/p?regenerateCredentials=true", "{}")
			time.Sleep(12*time.Hour - time.Minute)
			r.send(old, "GET /v1/platforms", "")
		}
		time.Sleep(3 * time.Minute)
		if status, _ := r.try(old, "GET /v1/platforms", ""); status != 401 {
			r.Errorf("after 24 hours the old password gets %d", status)
		}
	})
}
