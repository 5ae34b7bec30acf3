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

// childrenPerStep is how many children one step works on, and so how many broker calls a cascade makes at once.
const childrenPerStep = 100

// DeleteChildren is the step that empties an entity, which is locked and so gains no children
// meanwhile. Its instances and bindings go first, each with an operation of its own. Then go
// the records that depend on it, such as plans. Then it is the entity's own turn.
func (r Remover) DeleteChildren(ctx context.Context, step *operation.Step) error {
	for _, children := range lookup.ChildrenOf(step.Entity) {
		ids, err := r.Store.ChildIDs(ctx, children, childrenPerStep)
		if err != nil {
			return err
		}
		if len(ids) > 0 {
			return r.deleteEach(ctx, step, children, ids)
		}
		if err := lookup.ConfirmNone(ctx, r.Store, children); err != nil {
			return err
		}
	}
	for _, dependents := range dependentsOf(step.Entity) {
		more, err := r.deleteDependents(ctx, step, dependents)
		if err != nil {
			return err
		}
		if more {
			return step.RepeatAfter(ctx, 0)
		}
		if err := lookup.ConfirmNone(ctx, r.Store, dependents); err != nil {
			return err
		}
	}
	if err := r.resolveFailedCreates(ctx, step); err != nil {
		return err
	}
	return step.Record(ctx, func(tx operation.Tx) error {
		if err := collectLeftovers(ctx, tx, step.Op); err != nil {
			return err
		}
		deleteEmptied(tx, step.Entity, step.Op)
		return nil
	})
}

// resolveFailedCreates is for a broker that has lost its plans, so that no provision there can be retried.
func (r Remover) resolveFailedCreates(ctx context.Context, step *operation.Step) error {
	if step.Entity.Kind() != model.Brokers {
		return nil
	}
	failed := operation.FailedCreatesAt(step.Entity.Base().ID)
	err := r.Store.GroupsOf(ctx, failed, func(failures []model.Entity) error {
		return step.InBatches(ctx, operation.Resolving(failures))
	})
	if err != nil {
		return err
	}
	return lookup.ConfirmNone(ctx, r.Store, failed)
}

// collectLeftovers lists on a forced delete what the deletes of its children have left at their brokers.
func collectLeftovers(ctx context.Context, tx operation.Tx, cascade *model.Operation) error {
	if !cascade.Work.Force {
		return nil
	}
	withLeftovers := layout.Children{Kind: model.Operations, Field: "leftovers_for", Value: cascade.ID}
	return tx.EachChild(ctx, withLeftovers, func(e model.Entity) error {
		child := e.(*model.Operation)
		cascade.NoteLeftovers(child.LeftoverCount, child.Leftovers...)
		return nil
	})
}

// deleteEmptied removes the entity's record, or moves on to the broker if that must delete it first.
func deleteEmptied(tx operation.Tx, entity model.Entity, op *model.Operation) {
	resource, isResource := entity.(model.Resource)
	if isResource && !CallsNoBroker(op) {
		operation.Enter(op, model.CallBroker, 0)
		tx.SaveWith(entity, op)
		return
	}
	instance, isInstance := entity.(*model.Instance)
	isReference := isInstance && instance.TargetID != ""
	if isResource && !isReference {
		op.NoteLeftovers(1, model.LeftoverOf(resource, "The broker was not asked to delete it."))
	}
	if broker, ok := entity.(*model.Broker); ok {
		tx.DeleteCatalog(broker.ID, broker.Catalog)
	}
	tx.End(entity, op, nil)
	tx.DeleteWith(entity, op)
}

// dependentsOf selects the records that go with an entity and need no broker. Each comes before its own parent.
func dependentsOf(e model.Entity) []layout.Children {
	id := e.Base().ID
	switch e.Kind() {
	case model.Platforms:
		return []layout.Children{
			{Kind: model.Visibilities, Field: "platform_id", Value: id},
			{Kind: model.AgentLogins, Field: "platform_id", Value: id},
		}
	case model.Brokers:
		return []layout.Children{
			{Kind: model.Visibilities, Field: "broker_id", Value: id},
			{Kind: model.AgentLogins, Field: "broker_id", Value: id},
			{Kind: model.Plans, Field: "broker_id", Value: id},
			{Kind: model.Offerings, Field: "broker_id", Value: id},
		}
	default:
		return nil
	}
}

// deleteDependents deletes one step's share of them, and reports whether more may be left.
func (r Remover) deleteDependents(ctx context.Context, step *operation.Step, which layout.Children) (bool, error) {
	ids, err := r.Store.ChildIDs(ctx, which, childrenPerStep+1)
	if err != nil {
		return false, err
	}
	return len(ids) > childrenPerStep, step.DeleteAmong(ctx, which, ids)
}

// deleteEach starts the children's deletes, and schedules the step that will look at them again.
func (r Remover) deleteEach(ctx context.Context, step *operation.Step, which layout.Children, ids []string) error {
	if ended, err := step.EndIfCascadeIsCancelled(ctx); ended || err != nil {
		return err
	}
	children, err := r.firstAmong(ctx, which, ids)
	if err != nil {
		return err
	}
	if len(children) == 0 {
		// The index has entries of children that are just coming or going.
		return store.ErrStale
	}
	waitedTooLong := time.Since(step.Op.CreatedAt) > operation.MaxPolling
	if modeOf(step.Op).isPlain() || waitedTooLong {
		return step.Fail(ctx, lookup.ChildConflict(step.Entity, which, children[0].Base().ID, "deleted"))
	}
	madeProgress := false
	for _, child := range children {
		if fault := childFault(step.Op, child); fault != nil {
			return step.Fail(ctx, fault)
		}
		// A child that has changed since it was read is left for the next step.
		started, err := r.deleteChild(ctx, step, child)
		if err != nil && !errors.Is(err, store.ErrStale) {
			return err
		}
		madeProgress = madeProgress || started
		if madeProgress && time.Now().After(r.Operations.Deadline(ctx)) {
			break
		}
	}
	return step.Record(ctx, func(tx operation.Tx) error {
		op := step.Op
		switch {
		case madeProgress && CallsNoBroker(op):
			operation.Enter(op, model.DeleteChildren, 0)
		case madeProgress:
			operation.Enter(op, model.DeleteChildren, r.Operations.Backoff(0))
		default:
			op.Work.NextAt = time.Now().Add(r.Operations.WaitForChildren(op))
		}
		tx.SaveOperation(op)
		return nil
	})
}

// firstAmong reads as many of the children as one step may hold in memory.
func (r Remover) firstAmong(ctx context.Context, which layout.Children, ids []string) ([]model.Entity, error) {
	errEnough := errors.New("enough children were read")
	var children []model.Entity
	size := 0
	err := r.Store.GroupsAmong(ctx, which, ids, func(group []model.Entity) error {
		children = append(children, group...)
		for _, child := range group {
			size += len(child.Base().Stored.Body)
		}
		if size > store.PageBytes {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return children, err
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
	if last.Error.Broker.IsBusy() {
		return nil
	}
	fault := model.Errorf(last.Error.Code, "The %s %q could not be deleted. %s",
		child.Kind().Noun(), child.Base().ID, last.Error.Description)
	fault.Broker = last.Error.Broker
	return fault
}

// deleteChild starts the child's delete, unless it is locked by an operation that the cascade must wait for.
func (r Remover) deleteChild(ctx context.Context, step *operation.Step, child model.Entity) (started bool, err error) {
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
