package catalog

import (
	"context"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// This file has what an admin's refresh does with the plans and offerings that the catalog no longer lists.
// A broker may lack one for a moment, so nothing that an admin has made or decided goes without prune.

// pruning is what decides their fate.
type pruning struct {
	// isAsked says that the patch has prune.
	isAsked bool
	// isPublic says that the broker's plans are public unless an admin has closed them.
	isPublic bool
}

func pruningOf(broker *model.Broker, next *model.BrokerChange, isAsked bool) pruning {
	return pruning{isAsked: isAsked, isPublic: broker.PublicPlans && next.PublicPlans}
}

// verdict is the fate of one dropped plan.
type verdict struct {
	stays bool
	// automatic is the visibility that public_plans made, if that goes with the plan.
	automatic *model.Visibility
}

// judge keeps a plan that has instances. Unless pruning is asked for, it also keeps one that has labels or an
// admin's visibility, or that was closed. A closed plan that was removed would come back as new, and so as public.
func (p pruning) judge(ctx context.Context, s *store.Store, plan *model.Plan) (verdict, error) {
	instanceIDs, err := s.ChildIDs(ctx, instancesOf(plan), 1)
	if err != nil || p.isAsked {
		return verdict{stays: len(instanceIDs) > 0}, err
	}
	if len(instanceIDs) > 0 || store.HasLabels(plan) {
		return verdict{stays: true}, nil
	}
	visibilities, err := s.LoadChildren(ctx, visibilitiesOf(plan), 2)
	if err != nil || len(visibilities) == 0 {
		return verdict{stays: p.isPublic}, err
	}
	first := visibilities[0].(*model.Visibility)
	if len(visibilities) > 1 || !first.Automatic || store.HasLabels(first) {
		return verdict{stays: true}, nil
	}
	return verdict{automatic: first}, nil
}

// keeps judges a dropped offering, given the IDs of those that have a plan which stays.
func (p pruning) keeps(offering *model.Offering, withPlans map[string]bool) bool {
	return withPlans[offering.ID] || (store.HasLabels(offering) && !p.isAsked)
}

// removeDropped deletes the dropped plans and offerings that do not stay retired. The plans must be fenced first.
func (r Registry) removeDropped(ctx context.Context, step *operation.Step, broker *model.Broker, c comparison) error {
	p := pruningOf(broker, broker.Pending, step.Op.Work.Prune)
	var writes []operation.Write
	withPlans := map[string]bool{}
	for _, plan := range c.droppedPlans {
		if p.isAsked {
			if err := r.deleteVisibilities(ctx, step, plan); err != nil {
				return err
			}
		}
		v, err := p.judge(ctx, r.Store, plan)
		if err != nil {
			return err
		}
		if v.stays {
			withPlans[plan.OfferingID] = true
			continue
		}
		if err := lookup.ConfirmNone(ctx, r.Store, instancesOf(plan)); err != nil {
			return err
		}
		writes = append(writes, removing(step, plan, v.automatic))
	}
	for _, offering := range c.droppedOfferings {
		if p.keeps(offering, withPlans) {
			writes = append(writes, retiring(step, offering)...)
		} else {
			writes = append(writes, step.Deleting(offering)...)
		}
	}
	return step.InBatches(ctx, writes)
}

// removing deletes a plan and its automatic visibility, which may be nil, in one transaction.
// If the visibility went first, a step that is repeated would take the plan for a closed one.
func removing(step *operation.Step, plan *model.Plan, automatic *model.Visibility) operation.Write {
	deletes := step.Deleting(plan)
	if automatic != nil {
		deletes = append(deletes, step.Deleting(automatic)...)
	}
	return func(tx operation.Tx) {
		for _, write := range deletes {
			write(tx)
		}
		tx.RequireNone(visibilitiesOf(plan))
	}
}

// deleteVisibilities deletes all those of a plan, which can have one for every tenant.
func (r Registry) deleteVisibilities(ctx context.Context, step *operation.Step, plan *model.Plan) error {
	const idsPerRead = 1000
	for {
		ids, err := r.Store.ChildIDs(ctx, visibilitiesOf(plan), idsPerRead)
		if err != nil {
			return err
		}
		if err := step.DeleteAmong(ctx, visibilitiesOf(plan), ids); err != nil {
			return err
		}
		if len(ids) < idsPerRead {
			return lookup.ConfirmNone(ctx, r.Store, visibilitiesOf(plan))
		}
	}
}
