package removal

import (
	"context"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// pageSize is how many children a step reads at a time.
const pageSize = 100

// DeleteChildren is the step that empties an entity, which is locked and so gains no children
// meanwhile. Its instances and bindings go first, each with an operation of its own. Then go
// the records that depend on it, such as plans. Then it is the entity's own turn.
func (r Remover) DeleteChildren(ctx context.Context, step *operation.Step) error {
	for _, children := range lookup.ChildrenOf(step.Entity) {
		ids, err := r.Store.ChildIDs(ctx, children, 1)
		if err != nil {
			return err
		}
		if len(ids) > 0 {
			return r.deleteEach(ctx, step, children)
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
	ids, err := r.Store.ChildIDs(ctx, which, pageSize+1)
	if err != nil {
		return false, err
	}
	return len(ids) > pageSize, step.DeleteAmong(ctx, which, ids)
}
