package operation

import (
	"context"
	"errors"
	"sync"
	"time"

	"servicemanager/shared/model"
)

// Wake makes an operation's next step due at once, for a caller who asks. It leaves a step that is running to
// finish, and lets no operation jump a broker's queue.
func (r *Runner) Wake(ctx context.Context, op *model.Operation) error {
	return r.wake(ctx, op, func(tx Tx) { tx.NoteSteering(model.Retry, op) })
}

// WakeCleanUp is for a failure whose request has been sent again, so that its broker is likely to be back. It only
// logs an error, because a clean-up will take its next step in time anyway.
func (r *Runner) WakeCleanUp(ctx context.Context, failure *model.Operation) {
	if !failure.Active() {
		return
	}
	if err := r.wakeUnlessEnded(ctx, failure); err != nil {
		r.Log.WarnContext(ctx, "clean-up not woken", "operation", failure.ID, "error", err)
	}
}

func (r *Runner) wake(ctx context.Context, op *model.Operation, note func(Tx)) error {
	var stepIsRunning bool
	err := r.Change(ctx, op, func(tx Tx) error {
		if err := RequireActive(op); err != nil {
			return err
		}
		note(tx)
		stepIsRunning = op.Work.LeaseUntil.After(time.Now())
		if stepIsRunning {
			wakeAfterStep(tx, op)
			return nil
		}
		if op.Work.Turn.IsQueued {
			return nil
		}
		op.Work.WokenAt = time.Now()
		op.Work.NextAt = time.Now()
		// The present execution is waiting, so a new one takes its place.
		op.Work.Generation++
		tx.SaveOperation(op)
		return nil
	})
	if err == nil && !stepIsRunning {
		r.Start(ctx, op)
	}
	return err
}

// wakeAfterStep is for a step whose broker keeps failing. Its call began before the cause was
// mended, so it is likely to fail as well, and hours might pass until the next.
func wakeAfterStep(tx Tx, op *model.Operation) {
	if !op.Work.FailingSince.IsZero() && op.Work.WokenDuring == "" {
		op.Work.WokenDuring = op.Stored.Rev
		tx.Save(op)
	}
}

// WakeAllAt wakes the operations that may be waiting for a broker, and eases the broker in if it has been
// failing them. It only logs a failure, because each of them will take its next step in time anyway.
func (r *Runner) WakeAllAt(ctx context.Context, broker *model.Broker) {
	easeIn := sync.OnceValue(func() error { return r.easeIn(ctx, broker.ID) })
	err := r.eachActive(ctx, func(op *model.Operation) error {
		isAsleep := r.next(op).Wait > r.Settings.PollInterval
		if !isAsleep && !hasMetTrouble(op) {
			return nil
		}
		isConcerned, err := r.mayWaitFor(ctx, op, broker)
		if err != nil || !isConcerned {
			return err
		}
		if hasMetTrouble(op) {
			err = easeIn()
		}
		if isAsleep {
			err = errors.Join(err, r.wakeUnlessEnded(ctx, op))
		}
		return err
	})
	if err != nil {
		r.Log.WarnContext(ctx, "operations not woken", "broker", broker.ID, "error", err)
	}
	// The patch may have raised the broker's limit.
	r.HandOutPlaces(ctx, broker.ID)
}

func (r *Runner) mayWaitFor(ctx context.Context, op *model.Operation, broker *model.Broker) (bool, error) {
	resource, isResource := op.ResourceKind.New(op.ResourceID).(model.Resource)
	if !isResource {
		// A platform's cascade may have instances at any broker.
		return op.ResourceKind == model.Platforms, nil
	}
	err := r.Store.Load(ctx, resource)
	return resource.Common().BrokerID == broker.ID, err
}

// hasMetTrouble reports whether the operation is waiting because its broker has failed or refused a call.
func hasMetTrouble(op *model.Operation) bool {
	wasPutOff := op.Phase == model.CallBroker && op.Work.Waits > 0
	return op.State == model.Failed || !op.Work.FailingSince.IsZero() || wasPutOff
}

func (r *Runner) wakeUnlessEnded(ctx context.Context, op *model.Operation) error {
	if err := r.wake(ctx, op, func(Tx) {}); !model.HasCode(err, model.Conflict) {
		return err
	}
	return nil
}
