package lifecycle

import (
	"context"
	"encoding/json"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Transfer gives an instance and its bindings to another platform, and clears their tenant. It calls no broker.
func (e *Engine) Transfer(ctx context.Context, instance *model.Instance, platformID string) (op *model.Operation, err error) {
	err = e.change(ctx, instance, func(tx txn) error {
		if err := tx.checkTransfer(instance, platformID); err != nil {
			return err
		}
		dropPending(instance)
		handOver(instance, model.Owner{PlatformID: platformID})
		op = tx.begin(instance, model.Update, model.MoveBindings)
		instance.UpdatedAt = op.CreatedAt
		tx.save(instance, op)
		return nil
	})
	if err == nil {
		e.drive(ctx, op)
	}
	return op, err
}

func handOver(r model.Resource, owner model.Owner) {
	if common := r.Common(); common.Tenant != "" {
		common.Context = osb.WithFields(common.Context, map[string]json.RawMessage{"tenant": nil})
	}
	model.SetOwner(r, owner)
}

func (tx txn) checkTransfer(instance *model.Instance, platformID string) error {
	if err := idle(instance); err != nil {
		return err
	}
	if instance.Shared || instance.TargetID != "" || !instance.Ready {
		return model.Invalid("An instance that is shared, a reference or an orphan cannot be transferred.")
	}
	if platformID != model.SelfPlatform {
		if err := tx.checkRecipient(instance, platformID); err != nil {
			return err
		}
	}
	bindings, err := tx.Store.LoadChildren(tx.ctx, bindingsOf(instance), 0)
	names := map[string]bool{}
	for _, e := range bindings {
		binding := e.(*model.Binding)
		switch {
		case binding.Locked():
			return idle(binding)
		case binding.Orphan || names[binding.Name]:
			return model.Errorf(model.Conflict, "The binding %q is an orphan or repeats a name. Delete it first.", binding.ID)
		}
		names[binding.Name] = true
	}
	return err
}

func (tx txn) checkRecipient(instance *model.Instance, platformID string) error {
	platform, plan := &model.Platform{Meta: model.Meta{ID: platformID}}, &model.Plan{Meta: model.Meta{ID: instance.PlanID}}
	if err := tx.Store.Load(tx.ctx, platform, plan); err != nil {
		return err
	}
	if err := tx.under(platform); err != nil {
		return lookup.AsBadRequest(err)
	}
	_, _, err := tx.usablePlan(tx.ctx, access.Caller{Platform: platform}, plan.ID)
	if model.HasCode(err, model.NotFound) {
		return model.Invalid("The platform %q may not use the plan %q: it lacks a visibility, or is not among its supportedPlatforms.", platform.Name, plan.Name)
	}
	return err
}

// moveBindings gives the bindings their instance's owner. It waits for one that
// the old owner began to change before the instance was locked.
func (s *step) moveBindings(ctx context.Context) error {
	instance := s.entity.(*model.Instance)
	bindings, err := s.Store.LoadChildren(ctx, bindingsOf(instance), 0)
	if err != nil {
		return err
	}
	var writes []write
	waiting := false
	for _, e := range bindings {
		if binding := e.(*model.Binding); binding.Owner != instance.Owner && binding.Locked() && !binding.CleaningUp() {
			waiting = true
		} else if binding.Owner != instance.Owner {
			writes = append(writes, func(tx txn) {
				handOver(binding, instance.Owner)
				if s.saving(binding)(tx); !binding.Locked() {
					tx.instant(binding, model.Update) // the last one names the old owner
				}
			})
		}
	}
	if err := s.inBatches(ctx, writes); err != nil {
		return err
	}
	if waiting {
		return s.again(ctx, s.backoff(s.op.Work.Attempts))
	}
	return s.record(ctx, func(tx txn) error {
		tx.conclude(s.op, nil)
		tx.save(instance, s.op)
		return nil
	})
}
