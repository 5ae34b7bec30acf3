package operation

import (
	"context"
	"errors"
	"fmt"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
)

// Step is one worker's attempt to move an operation on. It claims the operation, does
// one thing, and records the outcome. Its methods return store.ErrStale when they find
// that someone else has changed the operation.
type Step struct {
	Op     *model.Operation
	Entity model.Entity
	// ClaimedAt is when the step took the lease.
	ClaimedAt time.Time
	// Place is the one that the claim has taken, if the step said that it WillCall a broker.
	Place *Place

	runner  *Runner
	broker  *model.Broker
	traffic *store.Traffic
}

// StepFunc takes the step of one phase.
type StepFunc func(context.Context, *Step) error

// Next is what a run does after a step. The phase Done ends the run. The operation may
// still be active then, if it is in a broker's queue, or a newer run or a platform moves it on.
type Next struct {
	Phase model.Phase
	Wait  time.Duration
}

// Step takes the operation's next step, if that is due and no other worker is taking
// it. After an error it is safe to call again.
func (r *Runner) Step(ctx context.Context, run Run) (Next, error) {
	if run.BrokerID != "" {
		return r.stepOfTimer(ctx, run), nil
	}
	op := &model.Operation{Meta: model.Meta{ID: run.OperationID}}
	if err := r.Store.Load(ctx, op); err != nil {
		return Next{}, err
	}
	if !op.Exists() || op.Work.Generation != run.Generation {
		return Next{Phase: model.Done}, nil
	}
	due := r.next(op)
	if due.Phase == model.Done || due.Wait > 0 {
		return due, nil
	}
	ctx = telemetry.WithOrigin(ctx, telemetry.Origin{
		CorrelationID: op.CorrelationID,
		Requester:     op.Work.Requester,
		Received:      receivedAt(ctx),
	})
	err := r.takeStep(ctx, op)
	if errors.Is(err, errNoPlace) {
		return Next{Phase: model.Done}, nil
	}
	if errors.Is(err, store.ErrStale) {
		return Next{Phase: due.Phase, Wait: max(r.Settings.PollInterval, waitAfterFailing(op.Work.StuckSince))}, nil
	}
	if err != nil {
		r.Log.ErrorContext(ctx, "step failed", "operation", op.ID, "phase", due.Phase, "error", err)
	}
	return r.next(op), err
}

func (r *Runner) next(op *model.Operation) Next {
	wait := max(time.Until(Later(op.Work.NextAt, op.Work.LeaseUntil)), 0)
	// An operation that has been given a place is due by the giver's clock, which may be ahead of ours.
	needsNoExecution := op.Work.Turn.IsQueued || (r.IsPassive(op) && op.Work.Turn.Place.Lease == "")
	if op.Phase == model.Done || (wait > 0 && needsNoExecution) {
		return Next{Phase: model.Done}
	}
	return Next{Phase: op.Phase, Wait: max(wait, time.Until(op.Work.NotBefore))}
}

func (r *Runner) takeStep(ctx context.Context, op *model.Operation) error {
	entity := op.ResourceKind.New(op.ResourceID)
	if err := r.Store.Load(ctx, entity); err != nil {
		return err
	}
	// The operation and its entity were read one after the other, so a write may have come between.
	if RequireAgreement(entity, op) != nil {
		return store.ErrStale
	}
	take := r.StepFor(op)
	if take == nil {
		return fmt.Errorf("a %s has no phase %q", entity.Kind().Noun(), op.Phase)
	}
	step := &Step{Op: op, Entity: entity, runner: r}
	defer func() { step.Place.Leave(ctx) }()
	return take(ctx, step)
}
