package simulation_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"servicemanager/cmd/smimport/importer"
	"servicemanager/cmd/smimport/refdump"
	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/store/storetest"
)

const (
	importedInstances = 24
	importFaultRate   = 40
	// importBurstRate is far above a history's, because an import writes so seldom that all the runs might meet no burst.
	importBurstRate = 120
)

func installation(t *testing.T) *importer.Installation {
	d := testdump.New()
	broker := d.Register(testdump.Row{"catalog": tb.WithPlans(tb.Plan("small"), tb.Plan("large"))})
	platform := d.Add("platforms", testdump.Row{"name": "cf", "type": "cloudfoundry", "username": "u", "password": "p"})
	d.Add("broker_platform_credentials", testdump.Row{"platform_id": platform, "broker_id": broker.ID, "username": "a", "password_hash": "h"})
	d.Add("visibilities", testdump.Row{"service_plan_id": broker.Plans["small"]})
	d.Add("visibilities", testdump.Row{"service_plan_id": broker.Plans["large"], "platform_id": platform})
	for n := range importedInstances {
		// Whole seconds put all the instances in one shard, and so several in one transaction.
		row := testdump.Row{"name": fmt.Sprint("db-", n), "service_plan_id": broker.Plans["small"], "created_at": fmt.Sprintf("1999-01-01 00:00:%02d+00", n)}
		row["platform_id"] = []string{platform, model.SelfPlatform}[n%2]
		id := d.Add("service_instances", row)
		d.Label("service_instances", id, "tenant", "a")
		d.Add("service_bindings", testdump.Row{"name": "app", "service_instance_id": id, "credentials": `{"k":1}`})
	}
	dump, err := refdump.Read(strings.NewReader(d.Text()), testdump.Key)
	if err != nil {
		t.Fatal(err)
	}
	mapped, err := importer.Map(dump, "tenant", io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	return mapped
}

// importOnce is one run of the command. It reports whether that got to its end.
func (a actor) importOnce(from *importer.Installation) bool {
	ctx := a.spawn(a.dice.Uint64(), time.Hour)
	defer processOf(ctx).crash()
	run := importer.NewRun(from, io.Discard, io.Discard)
	for _, step := range []func(context.Context, importing.Importer) error{run.Check, run.Write, run.ReadBack} {
		if err := step(ctx, importing.Importer{Store: a.engine.Store, Vault: a.engine.Vault}); err != nil {
			if strings.Contains(err.Error(), "these records") {
				a.violate("the import objects to its own work: %v", err)
			}
			return false
		}
	}
	return true
}

// An import that is run again after each failure, whatever became of its writes, ends with every record once.
func TestAnImportOutlastsFaults(t *testing.T) {
	from, met := installation(t), map[string]int{}
	for seed := range uint64(30) {
		synctest.Test(t, func(t *testing.T) {
			end, stop := context.WithCancel(context.Background())
			defer stop()
			a := actor{world: newWorld(end, seed), dice: rand.New(rand.NewPCG(seed, 0))}
			a.setFaultRate(importFaultRate)
			odds := oddsAt(importFaultRate)
			odds.Burst = importBurstRate
			a.dynamo.SetOdds(odds)
			for attempt := 0; !a.importOnce(from) && a.violations == nil; attempt++ {
				// A person takes longer to run it again than the last write takes to become visible.
				if time.Sleep(10 * time.Second); attempt == 100 {
					t.Fatalf("seed %d never ends", seed)
				}
			}
			time.Sleep(time.Minute)
			items, _ := a.table.Items()
			if _, err := storetest.Audit(end, a.view, items); err != nil || a.violations != nil || len(a.resources()) != 2*importedInstances {
				t.Errorf("seed %d has %d resources: %v %v", seed, len(a.resources()), err, a.violations)
			}
			for event, n := range a.met {
				met[event] += n
			}
		})
	}
	for _, event := range []string{"crash before write", "crash after write", "write's answer lost", "commit's answer lost", "late item", "throttling"} {
		if met[event] == 0 {
			t.Errorf("no import had %q", event)
		}
	}
}
