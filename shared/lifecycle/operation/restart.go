package operation

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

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
	var faults []error
	err := r.eachPageDue(ctx, before, func(page []*model.Operation) bool {
		for _, op := range page {
			faults = append(faults, visit(op))
		}
		return true
	})
	return errors.Join(append(faults, err)...)
}

// eachPageDue is eachDue by the page, the most overdue first. It ends early if visit reports false.
func (r *Runner) eachPageDue(ctx context.Context, before time.Time, visit func([]*model.Operation) bool) error {
	const pageSize = 100
	cursor := ""
	for {
		page, next, err := r.Store.Due(ctx, before, cursor, pageSize)
		if err != nil {
			return err
		}
		if !visit(page) || next == "" || ctx.Err() != nil {
			return ctx.Err()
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
