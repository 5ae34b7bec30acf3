package inprocess_test

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// throttledMachine starts executions at the rate of most Regions. They take no step, as if the workers were all busy.
type throttledMachine struct {
	mu       sync.Mutex
	tokens   float64
	filledAt time.Time
	// started maps each operation to the times at which it was started.
	started   map[string][]time.Time
	throttled int
}

func (m *throttledMachine) Start(_ context.Context, run operation.Run) error {
	const burst, perSecond = 800, 150
	time.Sleep(startLatency)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.tokens = min(m.tokens+time.Since(m.filledAt).Seconds()*perSecond, burst)
	m.filledAt = time.Now()
	if m.tokens < 1 {
		m.throttled++
		return errors.New("throttled")
	}
	m.tokens--
	m.started[run.OperationID] = append(m.started[run.OperationID], time.Now())
	return nil
}

// store writes many entities at once, for a test that needs them and no more of their history.
func (r *rig) store(count int, entity func(n int) model.Entity) {
	direct := store.New(r.table)
	for n := range count {
		r.must(direct.Once(r.Context(), func(tx *store.Tx) error { tx.Save(entity(n)); return nil }))
	}
}

// sweepEveryMinute does what the schedule does, which does not wait for the sweep before.
func (r *rig) sweepEveryMinute(minutes int) {
	var sweeps sync.WaitGroup
	for range minutes {
		sweeps.Go(func() {
			invocation, cancel := context.WithTimeout(r.Context(), 5*time.Minute)
			defer cancel()
			if _, err := r.worker.Operations.Sweep(invocation); err != nil {
				r.Error(err)
			}
		})
		time.Sleep(time.Minute)
	}
	sweeps.Wait()
}

func TestABacklogIsRestartedWithinFiveMinutes(t *testing.T) {
	const overdue = 10_000
	withRig(t, func(r *rig) {
		machine := &throttledMachine{started: map[string][]time.Time{}}
		r.worker = rebuilt(r.worker, func(c *lifecycle.Config) { c.Workflow = machine })
		r.store(overdue, func(n int) model.Entity {
			op := &model.Operation{Meta: r.api.Store.NewMeta(fmt.Sprint(n)), State: model.InProgress, Phase: model.CallBroker, ResourceKind: model.Instances}
			op.Work.NextAt = op.CreatedAt
			return op
		})
		time.Sleep(time.Hour)
		began := time.Now()
		r.sweepEveryMinute(2)
		var last time.Duration
		for id, starts := range machine.started {
			last = max(last, starts[0].Sub(began))
			if len(starts) > 1 && starts[1].Sub(starts[0]) < time.Minute {
				r.Fatalf("the operation %s was started again after %s", id, starts[1].Sub(starts[0]))
			}
		}
		r.Logf("the last of %d was restarted after %s", len(machine.started), last.Round(time.Second))
		if len(machine.started) != overdue || last > 5*time.Minute || machine.throttled > 0 {
			r.Errorf("that is too few or too late, or it ran into the quota: %d starts were throttled", machine.throttled)
		}
	})
}

func TestOneSweepRemovesThousandsOfExpiredOperations(t *testing.T) {
	withRig(t, func(r *rig) {
		const patches = 1500
		admin := r.bearer("sm/admin", "")
		r.send(admin, "POST /v1/platforms", `{"id":"p","name":"p","type":"k"}`)
		for range patches {
			r.send(admin, "PATCH /v1/platforms/p", "{}")
		}
		time.Sleep(model.OperationLife + time.Hour)
		if swept, err := r.worker.Operations.Sweep(r.Context()); err != nil || swept.Purged != patches {
			r.Errorf("it removed %d: %v", swept.Purged, err)
		}
		r.audit()
	})
}
