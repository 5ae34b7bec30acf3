package catalog

import (
	"cmp"
	"context"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
)

// VisibilityPatch holds the fields of a visibility to set, in a create too.
type VisibilityPatch struct {
	PlatformID, PlanID model.Optional[string]
	Labels             []model.LabelChange
}

// CreateVisibility lets one platform, or all of them, use a plan.
func (r Registry) CreateVisibility(ctx context.Context, id string, fields VisibilityPatch) (*model.Visibility, error) {
	var visibility *model.Visibility
	err := r.Operations.Transact(ctx, func(tx operation.Tx) error {
		visibility = &model.Visibility{Meta: r.Store.NewMeta(id)}
		labels, err := visibility.Labels.Apply(fields.Labels)
		if err != nil {
			return err
		}
		err = cmp.Or(tx.RequireFreeID(model.Visibilities, id), r.setPlatformAndPlan(ctx, tx, visibility, fields))
		if err != nil {
			return err
		}
		visibility.Labels = labels
		visibility.Ready = true
		tx.SaveFinished(visibility, model.Create)
		return nil
	})
	return visibility, err
}

// UpdateVisibility patches a visibility.
func (r Registry) UpdateVisibility(ctx context.Context, visibility *model.Visibility, patch VisibilityPatch) error {
	return r.Operations.Edit(ctx, visibility, patch.Labels, func(tx operation.Tx) error {
		return r.setPlatformAndPlan(ctx, tx, visibility, patch)
	})
}

// setPlatformAndPlan applies those two fields of the patch. If either changes, both must
// exist and take new children, and the visibility no longer follows public_plans.
func (r Registry) setPlatformAndPlan(
	ctx context.Context, tx operation.Tx, visibility *model.Visibility, patch VisibilityPatch,
) error {
	platform := &model.Platform{Meta: model.Meta{ID: visibility.PlatformID}}
	plan := &model.Plan{Meta: model.Meta{ID: visibility.PlanID}}
	patch.PlatformID.Apply(&platform.ID)
	patch.PlanID.Apply(&plan.ID)
	if err := model.CheckRequired("service_plan_id", plan.ID); err != nil {
		return err
	}
	if platform.ID == visibility.PlatformID && plan.ID == visibility.PlanID {
		return nil
	}
	if err := r.Store.Load(ctx, platform, plan); err != nil {
		return err
	}
	broker := &model.Broker{Meta: model.Meta{ID: plan.BrokerID}}
	if err := r.Store.Load(ctx, broker); err != nil {
		return err
	}
	visibility.PlatformID = platform.ID
	visibility.PlanPath = plan.Path()
	visibility.Automatic = false

	// A public visibility has no platform, and the Service Manager's own platform has no record.
	if platform.ID == "" || platform.ID == model.SelfPlatform {
		return lookup.AsBadRequest(tx.RequireParents(plan, broker))
	}
	return lookup.AsBadRequest(tx.RequireParents(platform, plan, broker))
}
