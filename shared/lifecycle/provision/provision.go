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
		return p.newInstance(ctx, tx, order, choice)
	})
}

// circumstances is what a provision reads before it decides.
type circumstances struct {
	plan           *model.Plan
	broker         *model.Broker
	use            *store.Use
	pile           store.Pile
	followsFailure bool
}

// circumstancesOf takes one round trip, if the plan is chosen by an ID that this process has met.
func (p Provisioner) circumstancesOf(ctx context.Context, order Order, choice PlanChoice) (c circumstances, err error) {
	owner := order.owner()
	guessed, _ := p.PlanPaths.byPlanID.Get(choice.ID)
	readPlan := func() (err error) {
		c.plan, c.broker, err = p.chosenPlan(ctx, order.Caller, choice)
		return err
	}
	readUse := func() (err error) {
		if owner.Tenant != "" {
			c.use, err = p.Store.UseOf(ctx, owner.Tenant)
		}
		return err
	}
	readPile := func() (err error) {
		if guessed.BrokerID != "" {
			c.pile, err = p.pileAt(ctx, guessed.BrokerID, owner)
		}
		return err
	}
	readFailures := func() error {
		subject := model.SubjectNamed(model.Instances, owner.Tenant, order.Name)
		failures, err := p.Store.ChildIDs(ctx, operation.FailuresOf(subject), 1)
		c.followsFailure = len(failures) > 0
		return err
	}
	err = p.Store.Together(readPlan, readUse, readPile, readFailures)
	if err == nil && c.broker.ID != guessed.BrokerID {
		c.pile, err = p.pileAt(ctx, c.broker.ID, owner)
	}
	return c, err
}

func (p Provisioner) newInstance(ctx context.Context, tx operation.Tx, order Order, choice PlanChoice) (made, error) {
	c, err := p.circumstancesOf(ctx, order, choice)
	if err != nil {
		return made{}, err
	}
	if err := tx.RequireParents(c.plan, c.broker); err != nil {
		return made{}, err
	}
	instance := &model.Instance{Meta: p.Store.NewMeta(""), PlanID: c.plan.ID, Maintenance: c.plan.Maintenance}
	instance.Owner = order.owner()
	instance.BrokerID = c.broker.ID
	if checksParameters(order.SkipsCheck, c.broker) {
		if err := schema.Provision.Check(c.plan, order.Parameters); err != nil {
			return made{}, err
		}
	}
	// A refusal is committed, so this comes before anything is saved.
	if err := admit(tx, order, c.use); err != nil {
		return made{}, err
	}
	m := made{resource: instance, request: order.request(), followsFailure: c.followsFailure}
	m.request.PlanID = c.plan.ID
	if c.plan.Reference {
		if err := resource.MakeReference(ctx, p.Store, tx, instance, c.plan, order.Parameters); err != nil {
			return made{}, err
		}
	} else {
		m.broker = c.broker
		m.pile = c.pile
	}
	if err := p.fill(ctx, instance, instance.Owner, order); err != nil {
		return made{}, err
	}
	instance.Context = contextFor(instance.Name, instance.Tenant, instance.CallerContext, instance.Labels)
	return m, nil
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
