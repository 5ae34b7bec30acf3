package catalog

import (
	"context"
	"slices"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// VisibilityPatch holds the fields of a visibility to set, in a create too.
type VisibilityPatch struct {
	api.VisibilityFields
	Labels []model.LabelChange
	// HasEmptyLabels says that the request has the field labels, with nothing in it.
	HasEmptyLabels bool
	// Force lets a patch widen the audience to everyone.
	Force bool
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
		visibility.Labels = labels
		if err := giveToTenant(visibility, fields); err != nil {
			return err
		}
		if err := tx.RequireFreeID(model.Visibilities, id); err != nil {
			return err
		}
		if err := r.setPlatformAndPlan(ctx, tx, visibility, fields); err != nil {
			return err
		}
		if err := r.checkAudience(ctx, nil, visibility, fields); err != nil {
			return err
		}
		visibility.Ready = true
		tx.SaveFinished(visibility, model.Create)
		return nil
	})
	return visibility, err
}

// giveToTenant makes a new visibility a tenant's own, if the fields name one. It also gets the
// label, so that a client which knows only labels does not take it to be for every tenant.
func giveToTenant(visibility *model.Visibility, fields VisibilityPatch) error {
	if !fields.Tenant.Set {
		return nil
	}
	tenant := fields.Tenant.Value
	// An empty tenant is refused, because ignoring it would make the visibility public.
	if err := model.CheckRequired("tenant", tenant); err != nil {
		return err
	}
	if labelled := visibility.Labels[model.TenantLabel]; labelled != nil && !slices.Equal(labelled, []string{tenant}) {
		return model.Invalid("The field tenant and the label %q disagree. Give only one of them.", model.TenantLabel)
	}
	label := model.LabelChange{Op: model.SetLabel, Key: model.TenantLabel, Values: []string{tenant}}
	labels, err := visibility.Labels.Apply([]model.LabelChange{label})
	visibility.Labels = labels
	visibility.Tenant = tenant
	visibility.PlatformID = model.SelfPlatform
	return err
}

// UpdateVisibility patches a visibility.
func (r Registry) UpdateVisibility(ctx context.Context, visibility *model.Visibility, patch VisibilityPatch) error {
	return r.Operations.Edit(ctx, visibility, patch.Labels, func(tx operation.Tx) error {
		if patch.Tenant.Set && patch.Tenant.Value != visibility.Tenant {
			return model.Invalid("The tenant of a visibility cannot be changed. Create another visibility.")
		}
		before, err := store.Decode(model.Visibilities, visibility.Stored)
		if err != nil {
			return err
		}
		if err := r.setPlatformAndPlan(ctx, tx, visibility, patch); err != nil {
			return err
		}
		return r.checkAudience(ctx, before.(*model.Visibility), visibility, patch)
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
	if visibility.Tenant != "" && platform.ID != model.SelfPlatform {
		return model.Invalid("A visibility that has a tenant must have the platform_id %q.", model.SelfPlatform)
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
