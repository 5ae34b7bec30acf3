package operation

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
)

// Swept is what one sweep did.
type Swept struct {
	Restarted int `json:"restarted"`
	Purged    int `json:"purged"`
}

// Sweep restarts the operations that are overdue by more than a sweep interval, since
// their executions must have died or never begun. It also removes expired operations.
func (r *Runner) Sweep(ctx context.Context) (Swept, error) {
	const purgeLimit = 1000
	restarted, restartErr := r.restartOverdue(ctx)
	purged, purgeErr := r.Store.PurgeExpired(ctx, purgeLimit)
	gaugeErr := r.reportGauges(ctx)
	return Swept{Restarted: restarted, Purged: purged}, errors.Join(restartErr, purgeErr, gaugeErr)
}

func (r *Runner) restartOverdue(ctx context.Context) (count int, err error) {
	cutoff := time.Now().Add(-r.Settings.SweepInterval)
	var oldest time.Duration
	err = r.eachDue(ctx, cutoff, func(op *model.Operation) error {
		if op.Work.NextAt.After(cutoff) || op.Work.LeaseUntil.After(cutoff) {
			return nil
		}
		oldest = max(oldest, time.Since(op.Work.NextAt))
		if op.Work.NotBefore.After(cutoff) {
			return nil
		}
		noteStuck(op)
		restarted, err := r.restart(ctx, op)
		if restarted {
			count++
		}
		return err
	})
	r.Metrics.Put(ctx, telemetry.OldestOverdue, oldest.Seconds())
	return count, err
}

// Resume starts a run for every active operation. It is for a runtime whose timers died with its process.
func (r *Runner) Resume(ctx context.Context) error {
	return r.eachActive(ctx, func(op *model.Operation) error { return r.Workflow.Start(ctx, runOf(op)) })
}

func (r *Runner) eachActive(ctx context.Context, visit func(*model.Operation) error) error {
	farFuture := time.Now().AddDate(1, 0, 0)
	return r.eachDue(ctx, farFuture, visit)
}

// Move hands an operation to a new execution, so that the old one can end. It reports
// false if the run has been replaced already, or if a step is running.
func (r *Runner) Move(ctx context.Context, run Run) (bool, error) {
	op := &model.Operation{Meta: model.Meta{ID: run.OperationID}}
	if err := r.Store.Load(ctx, op); err != nil {
		return false, err
	}
	if op.Work.Generation != run.Generation || op.Work.LeaseUntil.After(time.Now()) {
		return false, nil
	}
	return r.restart(ctx, op)
}

// eachDue visits the operations that are due before a time. It goes on after a failed
// visit, so that one operation cannot hold up the rest.
func (r *Runner) eachDue(ctx context.Context, before time.Time, visit func(*model.Operation) error) error {
	const pageSize = 100
	var faults []error
	cursor := ""
	for {
		operations, next, err := r.Store.Due(ctx, before, cursor, pageSize)
		for _, op := range operations {
			faults = append(faults, visit(op))
		}
		if next == "" || err != nil || ctx.Err() != nil {
			return errors.Join(append(faults, err, ctx.Err())...)
		}
		cursor = next
	}
}

// restart starts a new execution. It raises the generation, which makes any older execution exit.
func (r *Runner) restart(ctx context.Context, op *model.Operation) (bool, error) {
	if !op.Exists() || !op.Active() {
		return false, nil
	}
	op.Work.Generation++
	err := r.saveAsItIs(ctx, op)
	if errors.Is(err, store.ErrStale) {
		// Someone has just written the operation, so it is being worked on after all.
		return false, nil
	}
	if err != nil {
		return false, err
	}
	r.Start(ctx, op)
	return true, nil
}

// reportGauges counts the orphans and the bindings that are due for renewal, if metrics are on.
func (r *Runner) reportGauges(ctx context.Context) error {
	if r.Settings.MetricsNamespace == "" {
		return nil
	}
	orphans := 0
	for _, kind := range []model.Kind{model.Instances, model.Bindings} {
		ids, err := r.Store.ChildIDs(ctx, store.Children{Kind: kind, Field: "orphan", Value: "true"}, store.ReadBound)
		if err != nil {
			return err
		}
		orphans += len(ids)
	}
	r.Metrics.Put(ctx, telemetry.OpenOrphans, float64(orphans))
	due, err := r.Store.RenewalsDue(ctx)
	if err != nil {
		return err
	}
	r.Metrics.Put(ctx, telemetry.BindingsDue, float64(due))
	return nil
}
