package inprocess_test

import (
	"fmt"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

// TestWhatARelayCosts logs a table of what it has counted. Each broker has ten public plans, and the platform has
// instances at every fifth, enough to fill the shards of their tally.
func TestWhatARelayCosts(t *testing.T) {
	const looksAMonth = 30 * 24 * time.Hour / (4 * time.Second)
	withRig(t, func(r *rig) {
		admin := r.bearer("sm/admin", "")
		platform := r.addPlatform(admin, `{"name":"k8s","type":"kubernetes"}`)
		plans := make([]string, 10)
		for n := range plans {
			plans[n] = tb.Plan(fmt.Sprint("plan-", n))
		}
		r.broker.SetCatalog(tb.WithPlans(plans...))
		look := func() { r.send(platform, "GET /v1/revision", "") }
		registered := 0
		for _, size := range []struct{ brokers, mostUnits int }{{5, 8}, {100, 20}} {
			for ; registered < size.brokers; registered++ {
				r.send(admin, "POST /v1/service_brokers", `{"id":"b%035d","name":"b%[1]d","broker_url":"https://example.com","credentials":{"token":"t"},"public_plans":true}`, registered)
				for n := 0; registered%5 == 0 && n < 8; n++ {
					time.Sleep(time.Microsecond) // the next shard
					r.send(platform, fmt.Sprintf("PUT /v1/osb/b%035d/v2/service_instances/i-%[1]d-%d", registered, n), `{"service_id":"db","plan_id":"plan-0"}`)
				}
			}
			r.measure(look) // warm
			u := r.measure(look)
			r.Logf("| %d | %d | %d | $%.2f |", size.brokers, u.roundTrips, u.readUnits, u.dollars()*float64(looksAMonth))
			if u.readUnits > size.mostUnits || u.roundTrips > 2 || u.writeUnits > 0 {
				r.Errorf("with %d brokers a look uses %+v", size.brokers, u)
			}
		}
	})
}
