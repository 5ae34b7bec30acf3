package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
)

// stepFor is the table from phase to step. It returns nil for an operation that can have no step.
func (e *Engine) stepFor(op *model.Operation) operation.StepFunc {
	switch {
	case op.Phase == model.ApplyCatalog:
		return operation.Repeatable(e.catalogs().Apply)
	case op.Phase == model.DeleteChildren:
		return operation.Repeatable(e.remover().DeleteChildren)
	case op.Phase == model.MoveBindings:
		return operation.Repeatable(e.provisioner().MoveBindings)

	// Every other phase calls a broker, and the step depends on what the operation is about.
	case op.ResourceKind == model.Brokers:
		return e.catalogs().Fetch
	case op.ResourceKind != model.Instances && op.ResourceKind != model.Bindings:
		return nil
	case op.Proxied:
		return e.relayWorker().Step
	}
	return e.sender().Step
}

type (
	// Workflow calls Step for a run until the run is done, and waits in between as Step says. Its one
	// method is Start(context.Context, Run) error. Starting a run twice is harmless, and so is losing one.
	Workflow = operation.Workflow
	// Run is one execution of an operation, and the state machine's input.
	Run = operation.Run
	// Next is the Phase that a run has after a step, and the Wait before its next one.
	Next = operation.Next
	// Swept counts the operations that one sweep Restarted and Purged.
	Swept = operation.Swept
)

// Step takes the operation's next step, if that is due and no other worker is taking it. After
// an error it is safe to call again.
func (e *Engine) Step(ctx context.Context, run Run) (Next, error) {
	return e.operations().Step(ctx, run)
}

// Move hands an operation to a new execution, so that the old one can end. It reports false if
// the run has been replaced already, or if a step is running.
func (e *Engine) Move(ctx context.Context, run Run) (bool, error) {
	return e.operations().Move(ctx, run)
}

// Sweep restarts the operations that are overdue, removes the expired ones, and migrates older data.
func (e *Engine) Sweep(ctx context.Context) (Swept, error) {
	return e.operations().Sweep(ctx)
}

// Resume starts a run for every active operation. It is for a runtime whose timers died with its process.
func (e *Engine) Resume(ctx context.Context) error {
	return e.operations().Resume(ctx)
}
