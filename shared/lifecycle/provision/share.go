package provision

import (
	"context"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// Share allows references to an instance from the same owner, or ends that.
func (p Provisioner) Share(ctx context.Context, instance *model.Instance, shared bool) error {
	return p.Operations.Edit(ctx, instance, nil, func(tx operation.Tx) error {
		instance.Shared = shared
		if !shared {
			return lookup.RequireNone(ctx, p.Store, tx.Tx, instance, lookup.ReferencesTo(instance), "unshared")
		}
		plan, err := lookup.Plan(ctx, p.Store, instance.PlanID)
		if err != nil {
			return err
		}
		if !plan.Shareable || !instance.Ready {
			return model.Invalid("Only a ready instance of a plan with metadata.supportsInstanceSharing "+
				"can be shared, and the plan is %q.", plan.Name)
		}
		return nil
	})
}
