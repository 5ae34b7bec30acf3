package inprocess_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"servicemanager/cmd/smimport/importer"
	"servicemanager/cmd/smimport/refdump"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/lifecycle/importing"
)

// TestWhatAnImportWrites logs the figure in docs/performance.md. Each instance has a tenant of its own, and one more label.
func TestWhatAnImportWrites(t *testing.T) {
	const count, mostUnitsEach = 400, 50
	d := testdump.New()
	broker := d.Register(testdump.Row{"catalog": tb.WithPlans(tb.Plan("small"))})
	for n := range count {
		id := d.Add("service_instances", testdump.Row{"name": "db", "service_plan_id": broker.Plans["small"], "platform_id": "service-manager", "context": `{"platform":"service-manager"}`})
		d.Label("service_instances", id, "tenant", fmt.Sprint("tenant-", n))
		d.Label("service_instances", id, "stage", "prod")
	}
	withRig(t, func(r *rig) {
		dump, err := refdump.Read(strings.NewReader(d.Text()), testdump.Key)
		r.must(err)
		installation, err := importer.Map(dump, "tenant", io.Discard)
		r.must(err)
		run := importer.NewRun(installation, io.Discard, io.Discard)
		if checking := r.measure(func() { r.must(run.Check(r.Context(), importing.Importer{Store: r.api.Store, Vault: r.api.Vault})) }); checking.writeUnits > 0 {
			r.Errorf("the check takes %d write units", checking.writeUnits)
		}
		u := r.measure(func() { r.must(run.Write(r.Context(), importing.Importer{Store: r.api.Store, Vault: r.api.Vault})) })
		r.Logf("%d write units an instance", u.writeUnits/count)
		if u.writeUnits > mostUnitsEach*count || u.executions > 0 {
			r.Errorf("%d instances use %+v", count, u)
		}
		r.audit()
	})
}
