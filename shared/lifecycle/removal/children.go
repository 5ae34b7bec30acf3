package removal

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// pass is one step's walk through the children of a cascade.
type pass struct {
	Remover
	step  *operation.Step
	which layout.Children
	// cursor is the position behind which the walk goes on. It is "" once the walk has reached the end.
	cursor             string
	sawAny, startedAny bool
}

// errOutOfTime ends a walk, which the next step takes up again.
var errOutOfTime = errors.New("the step is out of time")

// deleteEach starts the delete of every child that is free, and schedules the step that will look at them again.
// Each delete then waits for its own broker, so a busy one holds up no child at another.
func (r Remover) deleteEach(ctx context.Context, step *operation.Step, which layout.Children) error {
	if ended, err := step.EndIfCascadeIsCancelled(ctx); ended || err != nil {
		return err
	}
	p := &pass{Remover: r, step: step, which: which, cursor: step.Op.Work.Cursor}
	err := p.walk(ctx)
	if refused, ok := errors.AsType[refusal](err); ok {
		return step.Fail(ctx, refused.fault)
	}
	isOutOfTime := errors.Is(err, errOutOfTime)
	if err != nil && !isOutOfTime {
		return err
	}
	wasResumed := step.Op.Work.Cursor != ""
	if !p.sawAny && !wasResumed && !isOutOfTime {
		// The index has entries of children that are just coming or going.
		return store.ErrStale
	}
	return step.Record(ctx, func(tx operation.Tx) error {
		op := step.Op
		op.Work.Cursor = p.cursor
		switch {
		case isOutOfTime || (CallsNoBroker(op) && (p.startedAny || wasResumed)):
			operation.Enter(op, model.DeleteChildren, 0)
		case p.startedAny:
			operation.Enter(op, model.DeleteChildren, r.Operations.Backoff(0))
		default:
			op.Work.NextAt = time.Now().Add(r.Operations.WaitForChildren(op))
		}
		tx.SaveOperation(op)
		return nil
	})
}

// refusal ends a walk with the fault that the cascade fails with.
type refusal struct{ fault *model.Error }

func (r refusal) Error() string { return r.fault.Description }

// walk goes on until the end, or until the step is out of time. It gets somewhere in either case.
func (p *pass) walk(ctx context.Context) error {
	for {
		ids, last, err := p.Store.ChildrenAfter(ctx, p.which, p.cursor, pageSize)
		if err != nil {
			return err
		}
		err = p.Store.GroupsAmong(ctx, p.which, ids, func(group []model.Entity) error { return p.visit(ctx, group) })
		if err != nil {
			return err
		}
		if len(ids) < pageSize {
			p.cursor = ""
			return nil
		}
		p.cursor = last
	}
}

func (p *pass) visit(ctx context.Context, children []model.Entity) error {
	cascade := p.step.Op
	for _, child := range children {
		if p.sawAny && time.Now().After(p.Operations.Deadline(ctx)) {
			return errOutOfTime
		}
		p.sawAny = true
		if modeOf(cascade).isPlain() || time.Since(cascade.CreatedAt) > operation.MaxPolling {
			return refusal{lookup.ChildConflict(p.step.Entity, p.which, child.Base().ID, "deleted")}
		}
		if fault := childFault(cascade, child); fault != nil {
			return refusal{fault}
		}
		// A child that has changed since it was read is left for the next step.
		started, err := p.deleteChild(ctx, p.step, child)
		if err != nil && !errors.Is(err, store.ErrStale) {
			return err
		}
		p.startedAny = p.startedAny || started
		p.cursor = layout.Position(child.Base())
	}
	return nil
}

// childFault returns the failure of a cascade without force, if a delete of the child has failed since it began.
func childFault(cascade *model.Operation, child model.Entity) *model.Error {
	last := child.Base().LastOperation
	failedDelete := last.Type == model.Delete && last.State == model.Failed
	duringCascade := last.ParentID == cascade.ID || last.CreatedAt.After(cascade.CreatedAt)
	if cascade.Work.Force || !failedDelete || !duringCascade {
		return nil
	}
	// Someone else's delete has given up on a busy broker. The cascade's own will wait for it.
	if last.Error.IsBusy() {
		return nil
	}
	fault := model.Errorf(last.Error.Code, "The %s %q could not be deleted. %s",
		child.Kind().Noun(), child.Base().ID, last.Error.Description)
	fault.Broker = last.Error.Broker
	return fault
}

// deleteChild starts the child's delete, unless it is locked by an operation that the cascade must wait for.
func (r Remover) deleteChild(ctx context.Context, step *operation.Step, child model.Entity) (started bool, err error) {
	if last := child.Base().LastOperation; last.ParentID == step.Op.ID && last.State == model.InProgress {
		// That needs no read, and most children of a long cascade are at this point.
		return false, nil
	}
	mode := modeOf(step.Op)
	var op *model.Operation
	err = r.Operations.Once(ctx, func(tx operation.Tx) error {
		running, err := runningOn(tx, child)
		if err != nil {
			return err
		}
		if running != nil && !mode.supersedes(running, child) {
			return nil
		}
		// No child's delete may start once the cascade has been cancelled.
		tx.Unchanged(step.Op)
		op = r.begin(tx, child, running, mode, step.Op.ID)
		return nil
	})
	if err != nil || op == nil {
		return false, err
	}
	step.NoteAffected(child, model.Delete)
	r.run(ctx, op)
	return true, nil
}
