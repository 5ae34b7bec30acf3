package inprocess_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

// The dependents go in several transactions, and each run cancels the delete a little later than the last.
func TestACancelledDeleteLeavesAllOrNothing(t *testing.T) {
	for _, doomed := range []string{"service_brokers/b", "platforms/p"} {
		t.Run(doomed, func(t *testing.T) {
			answered := map[int]int{}
			for delay, running := time.Duration(0), true; running && !t.Failed(); delay += 6 * tableLatency {
				var c cancellation
				withRig(t, func(r *rig) { c = r.cancelDelete(doomed, delay) })
				answered[c.status]++
				running, delay = c.wasRunning, delay+c.idleFor
			}
			if cancelled, refused := answered[http.StatusOK], answered[http.StatusConflict]; cancelled == 0 || refused < 2 { // the last one comes after the end
				t.Errorf("%d were cancelled and %d refused, and each must happen", cancelled, refused)
			}
		})
	}
}

// cancellation is a cancel's answer, and how it found the operation.
type cancellation struct {
	status     int
	wasRunning bool
	// idleFor is the time to the operation's next step, in which nothing changes.
	idleFor time.Duration
}

// cancelDelete cancels a cascade after a delay, and checks that the entity is left whole or is gone.
func (r *rig) cancelDelete(doomed string, delay time.Duration) (c cancellation) {
	const plans = 102 // too many for one step to delete
	admin, platform := r.registerVisible(plans)
	r.send(platform, "PUT /v1/osb/b/v2/service_instances/i", `{"service_id":"db","plan_id":"plan-0","organization_guid":"o","space_guid":"s"}`)
	r.send(admin, "DELETE /v1/"+doomed+"?cascade=true", "")
	operation := r.send(admin, "GET /v1/"+doomed, "").Get("last_operation.id").Str
	time.Sleep(delay)
	progress := r.send(admin, "GET /v1/operations/"+operation, "")
	if c.wasRunning = progress.Get("state").Str == "in progress"; c.wasRunning {
		c.idleFor = max(time.Until(progress.Get("next_attempt_at").Time()), 0)
	}
	status, answer := r.try(admin, "POST /v1/operations/"+operation+"/cancel", "")
	r.executions.Wait()

	found, _ := r.try(admin, "GET /v1/"+doomed, "")
	visibilities := r.send(admin, "GET /v1/visibilities?max_items=0", "").Get("num_items").Int()
	whole := status == http.StatusOK && found == http.StatusOK && visibilities == plans
	gone := status == http.StatusConflict && found == http.StatusNotFound && visibilities == 0
	if !whole && !gone {
		r.Errorf("after %s the cancel answers %d, a fetch %d, and %d visibilities are left: %s", delay, status, found, visibilities, answer)
	}
	c.status = status
	return c
}

// registerVisible adds the broker "b" with that many plans, none public, and the platform "p", which sees each.
func (r *rig) registerVisible(count int) (admin, platform string) {
	plans := make([]string, count)
	for i := range plans {
		plans[i] = tb.Plan(fmt.Sprint("plan-", i))
	}
	r.broker.SetCatalog(tb.WithPlans(plans...))
	admin = r.bearer("sm/admin", "")
	r.send(admin, "POST /v1/service_brokers", `{"id":"b","name":"b","broker_url":"https://b.example.com","credentials":{"token":"t"}}`)
	platform = r.addPlatform(admin, `{"id":"p","name":"cf","type":"cloudfoundry"}`)
	for i := range plans {
		r.send(admin, "POST /v1/visibilities", `{"platform_id":"p","service_plan_id":%q}`, planID(fmt.Sprint("plan-", i)))
	}
	return admin, platform
}

// It may have taken the place of a refresh that is half applied, which a cancel would leave as it is.
func TestABrokersForcedDeleteCannotBeCancelled(t *testing.T) {
	tell(t, func(s *story) {
		s.platformSends(provision).andGets(201)
		s.adminSends("DELETE /v1/service_brokers/b?cascade=true&force=true", "").andGets(202)
		deletion := s.send(s.admin, "GET /v1/service_brokers/b", "").Get("last_operation.id").Str
		s.adminSends("POST /v1/operations/"+deletion+"/cancel", "").andGets(409)
	})
}
