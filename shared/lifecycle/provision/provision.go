package provision

import (
	"context"

	"servicemanager/shared/access"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/schema"
	"servicemanager/shared/store"
)

// Provision records a new instance and starts its operation.
func (p Provisioner) Provision(ctx context.Context, order Order, choice PlanChoice) (*model.Operation, error) {
	if err := choice.validate(); err != nil {
		return nil, err
	}
	if err := order.validate(); err != nil {
		return nil, err
	}
	return p.create(ctx, model.Instances, order, func(tx operation.Tx) (made, error) {
		var failures []string
		instance, err := p.newInstance(ctx, tx, order, choice, func() (err error) {
			subject := model.SubjectNamed(model.Instances, order.owner().Tenant, order.Name)
			failures, err = p.Store.ChildIDs(ctx, operation.FailuresOf(subject), 1)
			return err
		})
		if err != nil {
			return made{}, err
		}
		request := order.request()
		request.PlanID = instance.PlanID
		return made{resource: instance, request: request, followsFailure: len(failures) > 0}, nil
	})
}

// newInstance makes one further read beside its own, so that it takes no round trip.
func (p Provisioner) newInstance(
	ctx context.Context, tx operation.Tx, order Order, choice PlanChoice, further func() error,
) (*model.Instance, error) {
	var plan *model.Plan
	var broker *model.Broker
	var use *store.Use
	readPlan := func() (err error) {
		plan, broker, err = p.chosenPlan(ctx, order.Caller, choice)
		return err
	}
	readUse := func() (err error) {
		if tenant := order.owner().Tenant; tenant != "" {
			use, err = p.Store.UseOf(ctx, tenant)
		}
		return err
	}
	err := p.Store.Together(readPlan, readUse, further)
	if err != nil {
		return nil, err
	}
	if err := tx.RequireParents(plan, broker); err != nil {
		return nil, err
	}
	instance := &model.Instance{Meta: p.Store.NewMeta(""), PlanID: plan.ID, Maintenance: plan.Maintenance}
	instance.Owner = order.owner()
	instance.BrokerID = broker.ID
	if checksParameters(order.SkipsCheck, broker) {
		if err := schema.Provision.Check(plan, order.Parameters); err != nil {
			return nil, err
		}
	}
	// A refusal is committed, so this comes before anything is saved.
	if err := admit(tx, order, use); err != nil {
		return nil, err
	}
	if plan.Reference {
		if err := resource.MakeReference(ctx, p.Store, tx, instance, plan, order.Parameters); err != nil {
			return nil, err
		}
	}
	if err := p.fill(ctx, instance, instance.Owner, order); err != nil {
		return nil, err
	}
	instance.Context = contextFor(instance.Name, instance.Tenant, instance.CallerContext, instance.Labels)
	return instance, nil
}

// PlanPaths remembers the broker and the offering of each plan ID. An entry is only a guess,
// which is checked against the plan. The zero value is empty.
type PlanPaths struct {
	byPlanID memo.Memo[string, model.PlanPath]
}

// usablePlan reads a plan that the caller may put an instance on, and the plan's broker.
// If the plan's path is guessed right, both come with the visibilities in one round trip.
func (p Provisioner) usablePlan(
	ctx context.Context, caller access.Caller, id string,
) (*model.Plan, *model.Broker, error) {
	path, _ := p.PlanPaths.byPlanID.Get(id)
	for {
		plan := &model.Plan{Meta: model.Meta{ID: id}}
		broker := &model.Broker{Meta: model.Meta{ID: path.BrokerID}}
		grants, err := p.Store.LoadWithGrants(ctx, caller.Owner().PlatformID, path, plan, broker)
		if err != nil {
			return nil, nil, err
		}
		if err := store.MustExist(plan); err != nil {
			return nil, nil, err
		}
		if plan.Path() == path {
			return plan, broker, caller.UsePlan(ctx, p.Store, plan, grants)
		}
		path = plan.Path()
		p.PlanPaths.byPlanID.Put(id, path, memo.Small)
	}
}
