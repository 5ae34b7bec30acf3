package lifecycle

import (
	"context"

	"servicemanager/shared/model"
)

// Patience is how long a request waits for its operation, within the response budget.
type Patience int

const (
	// NoWait returns at once.
	NoWait Patience = iota
	// FirstAnswer waits until the operation has its outcome, or the broker has answered 202.
	FirstAnswer
	// Outcome waits until the operation has succeeded or failed.
	Outcome
)

func (p Patience) isSatisfiedBy(op *model.Operation) bool {
	if p == NoWait || op.State != model.InProgress {
		return true
	}
	brokerAccepted := op.Phase == model.PollOperation || op.Phase == model.FetchResult
	return p == FirstAnswer && brokerAccepted
}

// Await returns the operation as it is when the patience or the response budget ends.
func (e *Engine) Await(ctx context.Context, op *model.Operation, patience Patience) *model.Operation {
	return e.operations().Await(ctx, op, patience.isSatisfiedBy)
}
