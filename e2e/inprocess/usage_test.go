package inprocess_test

import (
	"context"
	"strings"
	"time"

	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
)

// usage is what AWS would bill, and a few counts beside.
type usage struct {
	requests, invocations, transitions int
	readUnits, writeUnits              int
	running                            time.Duration

	// roundTrips are the sequential ones of a request. That holds only for one that does not wait for its operation.
	roundTrips, tableReads, kmsAndIssuer, planWrites int
	executions, longestExecution, mostActions        int
}

// dollars uses the prices in docs/performance.md, and 256 MB for every function.
func (u usage) dollars() float64 {
	return float64(u.requests)*1e-6 + float64(u.invocations)*0.2e-6 + u.running.Seconds()*0.25*0.0000133334 +
		float64(u.readUnits)*0.125e-6 + float64(u.writeUnits)*0.625e-6 + float64(u.transitions)*25e-6
}

// measure returns what an action uses, with the executions that it starts.
func (r *rig) measure(action func()) (used usage) {
	r.executions.Wait()
	r.count(func(u *usage) { *u = usage{} })
	action()
	r.executions.Wait()
	r.count(func(u *usage) { used = *u })
	return used
}

func units(bytes, per int) int { return max((bytes+per-1)/per, 1) }

// meter follows DynamoDB's rules. A consistent read is a unit per 4 KB of each
// item, or of a whole range. Each item of a transaction is two units per KB, of
// the old or the new item, whichever is larger. Outside a transaction it is one.
func (r *rig) meter(ctx context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
	time.Sleep(tableLatency)
	var used usage
	factor := 2
	if table.AreLoose(call.Actions) {
		factor = 1
	}
	for _, a := range call.Actions {
		old, _ := r.table.Get(ctx, a.Item.Key)
		if used.writeUnits += factor * units(max(a.Item.Size(), old[0].Size()), 1<<10); strings.HasPrefix(a.Item.Partition, "entity/service_plans") {
			used.planWrites++
		}
	}
	items, err := do()
	bytes := 0
	for _, item := range items {
		if bytes += item.Size(); call.Keys != nil {
			used.readUnits += units(item.Size(), 4<<10)
		}
	}
	if call.Range != nil {
		used.readUnits = units(bytes, 4<<10)
	}
	r.count(func(u *usage) {
		u.readUnits, u.writeUnits, u.planWrites = u.readUnits+used.readUnits, u.writeUnits+used.writeUnits, u.planWrites+used.planWrites
		u.mostActions = max(u.mostActions, len(call.Actions))
		if call.Actions == nil {
			u.tableReads++
		}
	})
	return items, err
}
