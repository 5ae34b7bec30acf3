package catalog

import (
	"context"
	"slices"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// publishPlans carries out the broker's public_plans setting. If it is on, each new plan gets a public visibility.
// An admin may have closed any other on purpose, so those get one only from a request that sets public_plans.
// If it is off, the visibilities that it made earlier are deleted.
func (r Registry) publishPlans(
	ctx context.Context, step *operation.Step, broker *model.Broker, plans []*model.Plan,
) error {
	public, err := r.publicVisibilities(ctx, broker.ID)
	if err != nil {
		return err
	}
	if !broker.Pending.PublicPlans {
		return step.InBatches(ctx, step.Deleting(automaticAmong(public)...))
	}
	var writes []operation.Write
	for _, plan := range plans {
		if public[plan.ID] == nil && (publishesAll(broker, step.Op.Work.PublishesAll) || plan.AddedBy == step.Op.ID) {
			visibility := &model.Visibility{Meta: r.Store.NewMeta(""), PlanPath: plan.Path(), Automatic: true}
			visibility.Ready = true
			writes = append(writes, step.Saving(visibility))
		}
	}
	return step.InBatches(ctx, writes)
}

// publishesAll reports whether a change of a broker with public_plans opens more than its new plans.
func publishesAll(broker *model.Broker, patchSetsIt bool) bool {
	return patchSetsIt || !broker.Ready || !broker.PublicPlans
}

// automaticAmong returns the visibilities that public_plans has made, oldest first.
func automaticAmong(public map[string]*model.Visibility) (automatic []model.Entity) {
	for _, visibility := range public {
		if visibility.Automatic {
			automatic = append(automatic, visibility)
		}
	}
	slices.SortFunc(automatic, func(a, b model.Entity) int { return a.Base().CreatedAt.Compare(b.Base().CreatedAt) })
	return automatic
}

// publicVisibilities maps the IDs of a broker's plans to their public visibilities.
func (r Registry) publicVisibilities(ctx context.Context, brokerID string) (map[string]*model.Visibility, error) {
	grants, err := r.Store.Grants(ctx, model.SelfPlatform, brokerID)
	if err != nil {
		return nil, err
	}
	var ids []string
	for _, grant := range grants {
		if grant.Public {
			ids = append(ids, grant.VisibilityID)
		}
	}
	public := map[string]*model.Visibility{}
	err = r.Store.Each(ctx, model.Visibilities, ids, func(e model.Entity) {
		store.Shed(e)
		visibility := e.(*model.Visibility)
		public[visibility.PlanID] = visibility
	})
	return public, err
}
