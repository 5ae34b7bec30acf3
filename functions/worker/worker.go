// Package worker takes one step of an operation for the state machine.
package worker

import (
	"context"
	"errors"
	"math"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// MaxSteps is the number of steps after which an operation moves to a new execution. Step Functions fails
// an execution at 25,000 history events, and a step adds nine of them, or 21 if it uses every retry.
const MaxSteps = 1000

// State is the worker's input and output, and all that an execution's history holds.
type State struct {
	operation.Run
	WaitSeconds int `json:"wait_seconds"`
	Steps       int `json:"steps"`
}

// errStep is returned in place of any error, because an error's text would go into the execution's
// history. The log has the cause.
var errStep = errors.New("the step failed; see the worker's log")

// Handler returns the function's handler.
func Handler(engine *lifecycle.Engine) func(context.Context, State) (State, error) {
	return func(ctx context.Context, state State) (State, error) {
		next, err := step(ctx, engine, state)
		if err != nil {
			engine.Log.ErrorContext(ctx, "worker failed", "operation", state.OperationID, "error", err)
			return state, errStep
		}
		state.Phase = next.Phase
		state.WaitSeconds = int(math.Ceil(next.Wait.Seconds()))
		state.Steps++
		return state, nil
	}
}

func step(ctx context.Context, engine *lifecycle.Engine, state State) (operation.Next, error) {
	if state.Steps >= MaxSteps {
		if moved, err := engine.Operations.Move(ctx, state.Run); moved || err != nil {
			return operation.Next{Phase: model.Done}, err
		}
	}
	return engine.Operations.Step(ctx, state.Run)
}
