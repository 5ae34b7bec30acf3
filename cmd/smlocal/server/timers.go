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
	// untilStopped is ended by endWaits, which keeps a new sweep from beginning.
	untilStopped context.Context
	endWaits     context.CancelFunc

	mu sync.Mutex
	// running holds the timer of each run that is executing, by its name. It is nil after a stop.
	running map[string]*time.Timer
	wg      sync.WaitGroup
}

// execution is a run and how often its step has failed in a row. It has a goroutine only while a step is under way.
type execution struct {
	operation.Run
	failures int
}

// Start implements operation.Workflow.
func (t *timers) Start(_ context.Context, run operation.Run) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	// Otherwise the run is executing already, or the server has stopped and resumes it at its next start.
	if t.running != nil && t.running[run.Name()] == nil {
		t.schedule(execution{Run: run}, 0)
	}
	return nil
}

// schedule must be called with the lock held.
func (t *timers) schedule(e execution, wait time.Duration) {
	t.wg.Add(1)
	t.running[e.Name()] = time.AfterFunc(wait, func() {
		defer t.wg.Done()
		t.execute(e)
	})
}

func (t *timers) execute(e execution) {
	// The state machine retries a step as often. After that, the sweeper restarts the operation.
	const maxRetries = 4
	next, err := t.step(e.Run)
	isOver := next.Phase == model.Done
	if err != nil {
		isOver = e.failures == maxRetries
		next.Wait = t.engine.Settings.PollInterval << e.failures
		e.failures++
	} else {
		e.failures = 0
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.running, e.Name())
	if !isOver && t.running != nil {
		t.schedule(e, next.Wait)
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
	for _, timer := range t.running {
		if timer.Stop() {
			t.wg.Done()
		}
	}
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
