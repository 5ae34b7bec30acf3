package server

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"servicemanager/functions/sweeper"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
)

// timers does what Step Functions and the sweeper's schedule do on AWS.
type timers struct {
	engine *lifecycle.Engine
	// stepContext is the context of every step. Cancelling it ends the steps that are under way.
	stepContext context.Context
	// untilStopped is ended by endWaits, which keeps new steps from beginning. It does not end those under way.
	untilStopped context.Context
	endWaits     context.CancelFunc

	mu sync.Mutex
	// running holds the names of the runs that are executing. It is nil after a stop.
	running map[string]bool
	wg      sync.WaitGroup
}

// Start implements operation.Workflow.
func (t *timers) Start(_ context.Context, run operation.Run) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.running == nil || t.running[run.Name()] {
		// Either the run is executing already, or the server has stopped and resumes it at its next start.
		return nil
	}
	t.running[run.Name()] = true
	t.wg.Go(func() {
		t.execute(run)
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.running, run.Name())
	})
	return nil
}

func (t *timers) execute(run operation.Run) {
	// The state machine retries a step as often. After that, the sweeper restarts the operation.
	const maxRetries = 4
	for failures := 0; failures <= maxRetries; {
		next, err := t.step(run)
		switch {
		case err != nil:
			next.Wait = t.engine.Settings.PollInterval << failures
			failures++
		case next.Phase == model.Done:
			return
		default:
			failures = 0
		}
		if !sleep.For(t.untilStopped, next.Wait) {
			return
		}
	}
}

// step turns a panic into an error, so that it fails only its own operation's step, as it would on Lambda.
func (t *timers) step(run operation.Run) (next operation.Next, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
			t.engine.Log.Error("step failed", "operation", run.OperationID, "error", err)
		}
	}()
	return t.engine.Operations.Step(t.stepContext, run)
}

func (t *timers) sweepForEver() {
	sweep := sweeper.Handler(t.engine, nil)
	for {
		next := time.Now().Add(t.engine.Settings.SweepInterval)
		// The handler logs its error, and the next sweep tries again.
		_, _ = sweep(t.stepContext)
		if !sleep.For(t.untilStopped, time.Until(next)) {
			return
		}
	}
}

// stop keeps new steps from beginning, and returns a channel that is closed once no step is under way.
func (t *timers) stop() <-chan struct{} {
	t.mu.Lock()
	t.running = nil
	t.mu.Unlock()
	t.endWaits()
	idle := make(chan struct{})
	go func() {
		t.wg.Wait()
		close(idle)
	}()
	return idle
}
