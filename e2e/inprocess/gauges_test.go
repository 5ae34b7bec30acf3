package inprocess_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/telemetry"
)

// gauges sweeps, and checks what it reports.
func (r *rig) gauges(orphans, bindingsDue int) {
	r.Helper()
	var log strings.Builder
	sweeper := rebuilt(r.newEngine(), func(c *lifecycle.Config) {
		c.Settings.MetricsNamespace, c.Metrics = "test", telemetry.NewMetrics(&log, "test")
	})
	_, err := sweeper.Operations.Sweep(r.Context())
	r.must(err)
	if got, want := gjson.Get(log.String(), "..#.OpenOrphans").Raw+gjson.Get(log.String(), "..#.BindingsDue").Raw, fmt.Sprintf("[%d][%d]", orphans, bindingsDue); got != want {
		r.Errorf("orphans and due bindings = %s, want %s", got, want)
	}
}

func TestTheGaugesFollowOrphansAndRenewals(t *testing.T) {
	withRig(t, func(r *rig) {
		admin, order := r.register(), `{"name":%q,"service_plan_id":%q}`
		instance := r.send(admin, "POST /v1/service_instances", order, "db", planID("small")).Get("id").Str
		r.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: fmt.Sprintf(`{"metadata":{"renew_before":%q}}`, time.Now().Add(time.Hour).Format(time.RFC3339))})
		binding := r.send(admin, "POST /v1/service_bindings", `{"name":"app","service_instance_id":%q}`, instance).Get("id").Str
		r.gauges(0, 0)

		r.broker.Next(tb.Provision, tb.Answer{Status: 500})
		r.broker.Always(tb.Deprovision, tb.Answer{Status: 500})
		r.send(admin, "POST /v1/service_instances?async=true", order, "orphan", planID("small"))
		time.Sleep(time.Minute)
		r.gauges(1, 0)
		time.Sleep(time.Hour)
		r.gauges(1, 1)

		r.broker.Always(tb.Deprovision, tb.Answer{})
		r.send(admin, "DELETE /v1/service_bindings/"+binding, "")
		r.executions.Wait()
		r.gauges(0, 0)
	})
}
