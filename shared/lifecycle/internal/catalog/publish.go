package catalog

import (
	"context"

	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// publishPlans carries out the broker's public_plans setting. If it is on, each plan gets a
// public visibility. If it is off, the visibilities that it made earlier are deleted.
func (r Registry) publishPlans(
	ctx context.Context, step *operation.Step, broker *model.Broker, plans []*model.Plan,
) error {
	public, err := r.publicVisibilities(ctx, broker.ID)
	if err != nil {
		return err
	}
	if step.Op.Work.Automatic && broker.PublicPlans {
		plans, err = r.newPlans(ctx, broker, plans)
		if err != nil {
			return err
		}
	}
	var writes []operation.Write
	for _, plan := range plans {
		visibility := public[plan.ID]
		switch {
		case visibility == nil && broker.Pending.PublicPlans:
			visibility = &model.Visibility{Meta: r.Store.NewMeta(""), PlanPath: plan.Path(), Automatic: true}
			visibility.Ready = true
			writes = append(writes, step.Saving(visibility))
		case isWithdrawn(visibility, broker.Pending):
			writes = append(writes, step.Deleting(visibility)...)
		}
	}
	return step.InBatches(ctx, writes)
}

// isWithdrawn reports whether a plan's public visibility, if it has one, goes with the broker's next settings.
func isWithdrawn(public *model.Visibility, next *model.BrokerChange) bool {
	return public != nil && public.Automatic && !next.PublicPlans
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

// newPlans returns the plans that the broker's present catalog lacks, and that have no visibility. An admin
// may have closed any other plan on purpose, so only an admin's refresh makes it public again.
func (r Registry) newPlans(ctx context.Context, broker *model.Broker, plans []*model.Plan) ([]*model.Plan, error) {
	present, err := r.load(ctx, broker, broker.Catalog)
	if err != nil {
		return nil, err
	}
	isListed := map[string]bool{}
	for _, service := range present.Services {
		for _, plan := range service.Plans {
			isListed[plan.CatalogID] = true
		}
	}
	var added []*model.Plan
	for _, plan := range plans {
		if isListed[plan.CatalogID] {
			continue
		}
		visibilityIDs, err := r.Store.ChildIDs(ctx, visibilitiesOf(plan), 1)
		if err != nil {
			return nil, err
		}
		if len(visibilityIDs) == 0 {
			added = append(added, plan)
		}
	}
	return added, nil
}
