package inprocess_test

import (
	"context"
	"encoding/json"
	"os"
	"sync"
	"time"

	"servicemanager/functions/worker"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// machineState has as much of the States Language as our state machine uses.
type machineState struct {
	Type, Next, Default string
	Choices             []struct {
		StringEquals model.Phase
		Next         string
	}
	Retry []struct{ IntervalSeconds, MaxAttempts int }
}

type machineDefinition struct {
	StartAt string
	States  map[string]machineState
}

// machine is the definition that is deployed, so the counts of transitions follow every change to it.
var machine = sync.OnceValues(func() (definition machineDefinition, err error) {
	text, err := os.ReadFile("../../infra/statemachine/operation.asl.json")
	if err != nil {
		return definition, err
	}
	return definition, json.Unmarshal(text, &definition)
})

// Start implements operation.Workflow.
func (r *rig) Start(ctx context.Context, run operation.Run) error {
	pause(ctx, startLatency)
	definition, err := machine()
	r.executions.Go(func() { r.execute(definition, worker.State{Run: run}) })
	return err
}

// transition counts what Step Functions bills: an execution's start and end, each state between, and each retry.
func (r *rig) transition() {
	r.count(func(u *usage) { u.transitions++ })
	time.Sleep(transitionLatency)
}

func (r *rig) execute(definition machineDefinition, data worker.State) {
	defer r.count(func(u *usage) { u.executions, u.longestExecution = u.executions+1, max(u.longestExecution, data.Steps) })
	r.transition()
	for name := definition.StartAt; name != ""; {
		r.transition()
		state := definition.States[name]
		name = state.Next
		switch state.Type {
		case "Task":
			if !r.runTask(state, &data) {
				r.transition()
				return
			}
		case "Wait":
			if !r.sleep(time.Duration(data.WaitSeconds) * time.Second) {
				return
			}
		case "Choice":
			name = state.Default
			for _, choice := range state.Choices {
				if choice.StringEquals == data.Phase {
					name = choice.Next
				}
			}
		}
	}
}

func (r *rig) runTask(state machineState, data *worker.State) (succeeded bool) {
	for retries := 0; ; retries++ {
		began := time.Now()
		invocation, cancel := context.WithTimeout(context.Background(), 15*time.Minute)
		next, err := worker.Handler(r.worker)(invocation, *data)
		cancel()
		r.countInvocation(began)
		if err == nil {
			*data = next
			return true
		}
		if !r.stepsMayFail {
			r.Error(err)
		}
		if retries == state.Retry[0].MaxAttempts || !r.sleep(time.Duration(state.Retry[0].IntervalSeconds)*time.Second<<retries) {
			return false
		}
		r.transition()
	}
}

func (r *rig) sleep(d time.Duration) (goOn bool) {
	select {
	case <-time.After(d):
		return true
	case <-r.ended:
		return false
	}
}

func (r *rig) countInvocation(began time.Time) {
	r.count(func(u *usage) { u.invocations, u.running = u.invocations+1, u.running+time.Since(began) })
}

func (r *rig) sweep() {
	began := time.Now()
	_, err := r.worker.Operations.Sweep(r.Context())
	r.must(err)
	r.countInvocation(began)
}
