package provision

import (
	"context"
	"encoding/json"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Transfer gives an instance to another platform and clears its tenant. MoveBindings then
// does the same for its bindings, which may be too many for one transaction.
func (p Provisioner) Transfer(
	ctx context.Context, instance *model.Instance, platformID string,
) (*model.Operation, error) {
	var op *model.Operation
	err := p.Operations.Change(ctx, instance, func(tx operation.Tx) error {
		if err := p.checkTransfer(ctx, tx, instance, platformID); err != nil {
			return err
		}
		operation.DropPending(instance)
		// A platform's updates are not stored.
		instance.HasUnseenParameters = model.HasUnknownParameters(instance)
		changeOwner(instance, model.Owner{PlatformID: platformID})
		op = tx.Begin(instance, model.Update, model.MoveBindings)
		instance.UpdatedAt = op.CreatedAt
		tx.SaveWith(instance, op)
		return nil
	})
	if err == nil {
		p.Operations.RunInRequest(ctx, op)
	}
	return op, err
}

// changeOwner also takes the old tenant out of the context that brokers are sent.
func changeOwner(r model.Resource, owner model.Owner) {
	if common := r.Common(); common.Tenant != "" {
		common.Context = osb.WithFields(common.Context, map[string]json.RawMessage{"tenant": nil})
	}
	model.SetOwner(r, owner)
}

func (p Provisioner) checkTransfer(
	ctx context.Context, tx operation.Tx, instance *model.Instance, platformID string,
) error {
	if err := operation.RequireIdle(instance); err != nil {
		return err
	}
	if instance.Shared || instance.TargetID != "" || !instance.Ready {
		return model.Invalid("An instance that is shared, a reference or an orphan cannot be transferred.")
	}
	if platformID != model.SelfPlatform {
		if err := p.checkRecipient(ctx, tx, instance, platformID); err != nil {
			return err
		}
	}
	// The instance takes no binding once it is locked. So if all are visible now, MoveBindings finds them all.
	names := map[string]bool{}
	return tx.EachChild(ctx, lookup.BindingsOf(instance), func(e model.Entity) error {
		binding := e.(*model.Binding)
		if err := operation.RequireIdle(binding); err != nil {
			return err
		}
		if binding.Orphan || names[binding.Name] {
			return model.Errorf(model.Conflict,
				"The binding %q is an orphan or repeats a name. Delete it first.", binding.ID)
		}
		names[binding.Name] = true
		return nil
	})
}

// checkRecipient checks that the platform exists and may use the instance's plan.
func (p Provisioner) checkRecipient(
	ctx context.Context, tx operation.Tx, instance *model.Instance, platformID string,
) error {
	platform := &model.Platform{Meta: model.Meta{ID: platformID}}
	plan := &model.Plan{Meta: model.Meta{ID: instance.PlanID}}
	if err := p.Store.Load(ctx, platform, plan); err != nil {
		return err
	}
	if err := tx.RequireParents(platform); err != nil {
		return lookup.AsBadRequest(err)
	}
	_, _, err := p.usablePlan(ctx, access.Caller{Platform: platform}, plan.ID)
	if model.HasCode(err, model.NotFound) {
		return model.Invalid("The platform %q may not use the plan %q: it lacks a visibility, "+
			"or the plan's metadata excludes it.", platform.Name, plan.Name)
	}
	return err
}

// MoveBindings is the step that gives the bindings their instance's owner. It waits for a
// binding that the old owner began to change before the instance was locked.
func (p Provisioner) MoveBindings(ctx context.Context, step *operation.Step) error {
	instance := step.Entity.(*model.Instance)
	mustWait := false
	err := p.Store.GroupsOf(ctx, lookup.BindingsOf(instance), func(bindings []model.Entity) error {
		var writes []operation.Write
		for _, e := range bindings {
			switch binding := e.(*model.Binding); {
			case binding.Owner == instance.Owner:
			case binding.Locked() && !binding.CleaningUp():
				mustWait = true
			default:
				writes = append(writes, moving(step, binding, instance.Owner))
			}
		}
		return step.InBatches(ctx, writes)
	})
	if err != nil {
		return err
	}
	if mustWait {
		return step.RepeatAfter(ctx, p.Operations.WaitForChildren(step.Op))
	}
	return step.Record(ctx, func(tx operation.Tx) error {
		tx.End(instance, step.Op, nil)
		tx.SaveWith(instance, step.Op)
		return nil
	})
}

func moving(step *operation.Step, binding *model.Binding, owner model.Owner) operation.Write {
	save := step.Saving(binding)
	return func(tx operation.Tx) {
		changeOwner(binding, owner)
		save(tx)
		// The binding's last operation names the old owner, so it gets a new one. A clean-up keeps its own.
		if !binding.Locked() {
			tx.SaveFinished(binding, model.Update)
		}
	}
}
