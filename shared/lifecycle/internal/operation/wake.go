package operation

import (
	"context"
	"time"

	"servicemanager/shared/model"
)

// Wake makes an operation's next step due at once, unless a step is running.
func (r *Runner) Wake(ctx context.Context, op *model.Operation) error {
	var stepIsRunning bool
	err := r.Change(ctx, op, func(tx Tx) error {
		if err := RequireActive(op); err != nil {
			return err
		}
		stepIsRunning = op.Work.LeaseUntil.After(time.Now())
		if stepIsRunning {
			return nil
		}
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

// WakeAllAt wakes the waiting operations on a broker's instances and bindings. It only logs a
// failure, because each of them will take its next step in time anyway.
func (r *Runner) WakeAllAt(ctx context.Context, broker *model.Broker) {
	err := r.eachActive(ctx, func(op *model.Operation) error {
		resource, isResource := op.ResourceKind.New(op.ResourceID).(model.Resource)
		if !isResource || r.next(op).Wait <= r.Settings.PollInterval {
			return nil
		}
		if err := r.Store.Load(ctx, resource); err != nil || resource.Common().BrokerID != broker.ID {
			return err
		}
		err := r.Wake(ctx, op)
		if model.HasCode(err, model.Conflict) {
			// It has ended meanwhile.
			return nil
		}
		return err
	})
	if err != nil {
		r.Log.WarnContext(ctx, "operations not woken", "broker", broker.ID, "error", err)
	}
}
