package provision

import (
	"bytes"
	"cmp"
	"context"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
	"servicemanager/shared/vault"
)

// InstancePatch is an update of an instance that our API made.
type InstancePatch struct {
	Caller access.Caller
	// InstanceFields is read without Shared and PlatformID, which are for Share and Transfer.
	api.InstanceFields
	Labels []model.LabelChange
	// SkipsCheck and RetryOf are as in an Order.
	SkipsCheck bool
	RetryOf    *model.Operation
}

// Update starts an update of an instance. One that does not concern the broker is done when it returns.
func (p Provisioner) Update(
	ctx context.Context, instance *model.Instance, patch InstancePatch,
) (*model.Operation, error) {
	patch.Parameters = model.Compact(patch.Parameters)
	if err := model.CheckObject("parameters", patch.Parameters, model.MaxValueBytes); err != nil {
		return nil, err
	}
	var op *model.Operation
	err := p.Operations.Change(ctx, instance, func(tx operation.Tx) (err error) {
		op, err = p.recordUpdate(ctx, tx, instance, patch)
		return err
	})
	if err == nil && op.Active() {
		p.Operations.Start(ctx, op)
	}
	return op, err
}

func (p Provisioner) recordUpdate(
	ctx context.Context, tx operation.Tx, instance *model.Instance, patch InstancePatch,
) (*model.Operation, error) {
	if err := operation.RequireIdle(instance); err != nil {
		return nil, err
	}
	plan, broker, err := lookup.PlanAndBroker(ctx, p.Store, instance)
	if err != nil {
		return nil, err
	}
	tx.Know(plan)
	next, err := p.patched(ctx, tx, instance, offer{plan, broker}, patch)
	if err != nil {
		return nil, err
	}
	instance.Pending = next

	changesService := next.PlanID != instance.PlanID ||
		next.Parameters != nil ||
		next.Maintenance != instance.Maintenance
	changesContext := next.Name != instance.Name || !bytes.Equal(next.CallerContext, instance.CallerContext)
	brokerWantsContext := changesContext && plan.Service.AllowContextUpdates
	if !changesService && !brokerWantsContext {
		if err := resource.ApplyPending(ctx, p.Vault, instance); err != nil {
			return nil, err
		}
		op := tx.SaveFinished(instance, model.Update)
		op.NoteKeys("context", allowedContext(patch.Caller, patch.Context))
		err := tx.Retries(patch.RetryOf, op)
		tx.SaveWith(instance, op)
		return op, err
	}
	if changesService && instance.TargetID != "" {
		return nil, model.Invalid("A reference has no plan, parameters or maintenance_info to change.")
	}
	op := tx.Begin(instance, model.Update, model.CallBroker)
	resource.NoteParameters(op, patch.Parameters)
	op.NoteKeys("parameters", patch.Parameters)
	op.NoteKeys("context", allowedContext(patch.Caller, patch.Context))
	if err := cmp.Or(tx.Keep(instance, op, patch.request(next.PlanID)), tx.Retries(patch.RetryOf, op)); err != nil {
		return nil, err
	}
	tx.SaveWith(instance, op)
	return op, resource.RequireRepeatable(ctx, p.Vault, instance)
}

// patched validates the patch, and returns the instance as it would be after it.
func (p Provisioner) patched(
	ctx context.Context, tx operation.Tx, instance *model.Instance, current offer, patch InstancePatch,
) (next *model.InstanceChange, err error) {
	plan := current.plan
	next = &model.InstanceChange{Name: instance.Name, Maintenance: instance.Maintenance}
	patch.Name.Apply(&next.Name)
	if err := model.CheckChange("name", instance.Name, next.Name); err != nil {
		return nil, err
	}
	next.Labels, err = model.Relabelled(instance, patch.Labels)
	if err != nil {
		return nil, err
	}
	next.CallerContext, err = callerContext(patch.Caller, instance.CallerContext, patch.Context)
	if err != nil {
		return nil, err
	}
	next.PlanID, err = p.planIDAfter(ctx, patch, plan)
	if err != nil {
		return nil, err
	}
	if next.PlanID != instance.PlanID {
		plan, err = p.newPlan(ctx, tx, patch.Caller, instance, plan, next.PlanID)
		if err != nil {
			return nil, err
		}
		next.Maintenance = plan.Maintenance
	}
	if wanted := patch.Maintenance; wanted != nil && wanted.Version != next.Maintenance.Version {
		if wanted.Version != plan.Maintenance.Version {
			return nil, model.Errorf(model.Unprocessable,
				"The plan's maintenance_info.version is %q, not %q.", plan.Maintenance.Version, wanted.Version)
		}
		next.Maintenance = plan.Maintenance
	}
	if patch.Parameters != nil {
		if err := p.checkUpdate(ctx, instance, offer{plan, current.broker}, patch); err != nil {
			return nil, err
		}
		// The merge is only tried here, to refuse what would be too large to keep.
		if _, err := resource.MergeParameters(ctx, p.Vault, instance, patch.Parameters); err != nil {
			return nil, err
		}
	}
	next.Context = contextFor(next.Name, instance.Tenant, next.CallerContext, next.Labels)
	next.Parameters, err = p.Vault.Seal(ctx, vault.At(instance, secret.Parameters), patch.Parameters)
	return next, err
}

// checkUpdate validates a patch's parameters against the schema of the plan that the instance is to have.
func (p Provisioner) checkUpdate(ctx context.Context, instance *model.Instance, next offer, patch InstancePatch) error {
	if !checksParameters(patch.SkipsCheck, next.broker) {
		return nil
	}
	stored, err := resource.StoredParameters(ctx, p.Vault, instance)
	if err != nil {
		return err
	}
	before := schema.Stored{Parameters: stored, IsPartial: model.HasUnknownParameters(instance)}
	return schema.Update.CheckChange(next.plan, before, patch.Parameters)
}

// newPlan reads the plan that an instance is to move to, and checks that it may.
func (p Provisioner) newPlan(
	ctx context.Context, tx operation.Tx, caller access.Caller,
	instance *model.Instance, current *model.Plan, planID string,
) (*model.Plan, error) {
	if err := model.CheckRequired("service_plan_id", planID); err != nil {
		return nil, err
	}
	plan, _, err := p.usablePlan(ctx, caller, planID)
	if err != nil {
		return nil, err
	}
	if !current.Updateable {
		return nil, model.Invalid(
			"The plan %q is not plan_updateable, so its instances cannot change plan.", current.Name)
	}
	if err := resource.CheckPlanChange(instance, current, plan); err != nil {
		return nil, err
	}
	return plan, tx.RequireParents(plan)
}
