package proxy

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// owns reports whether a record is the calling platform's, at this broker.
func (c *call) owns(r model.Resource) bool {
	return r.Common().Owner == c.caller.Owner() && r.Common().BrokerID == c.broker.ID
}

// namesForeignRecord reports whether an ID in the route is on record for another owner, broker or instance.
func (c *call) namesForeignRecord() bool {
	if c.instance.Exists() && !c.owns(c.instance) {
		return true
	}
	if c.binding == nil || !c.binding.Exists() {
		return false
	}
	return !c.owns(c.binding) || c.binding.InstanceID != c.instance.ID
}

// isOnRecord reports whether the resource is on record as the platform's own.
func (c *call) isOnRecord() bool { return c.record().Base().Exists() && !c.namesForeignRecord() }

// checkIsolation keeps a platform from reaching what is not its own. Another's ID gets the
// same answer as an unknown one, except that it cannot be created.
func (c *call) checkIsolation() error {
	r := c.record()
	mayAdopt := c.caller.Platform.AdoptUnknown
	mayBindInstance := c.owns(c.instance) || (!c.instance.Exists() && mayAdopt)
	switch {
	case c.creates() && c.binding != nil && !mayBindInstance:
		return model.Missing(model.Instances, c.instance.ID)
	case c.creates() && c.namesForeignRecord():
		return model.Errorf(model.Conflict, "The %s ID %q is taken.", r.Kind().Noun(), r.Base().ID)
	case c.creates(), c.isOnRecord(), mayAdopt && !c.namesForeignRecord():
		return nil
	case c.request.Method == http.MethodDelete:
		return gone(r)
	}
	return model.Missing(r.Kind(), r.Base().ID)
}

func gone(r model.Resource) error {
	return model.Errorf(model.Gone, "%s", model.Missing(r.Kind(), r.Base().ID).Description)
}

// admit holds the rules that a create, an update or a delete must pass before the broker is called.
func (c *call) admit(ctx context.Context, tx operation.Tx) error {
	if err := c.admitPredecessor(ctx); err != nil {
		return err
	}
	instance := c.instance
	updates := c.opType() == model.Update
	beingTransferred := instance.Locked() && instance.LastOperation.Phase == model.MoveBindings
	switch {
	case beingTransferred:
		return operation.RequireIdle(instance)
	case c.opType() == model.Delete:
		return c.admitDelete(ctx, tx)
	case updates && c.aboutReference() && c.namesOtherTarget():
		return model.Invalid("A reference cannot change its referenced_instance_id.")
	case c.repeatsFinishedCreate() && (c.binding != nil || c.repeatsGrantedPlan()):
		return nil
	case tracking.LockedByUs(instance):
		return operation.RequireIdle(instance)
	case c.binding != nil && tracking.LockedByUs(c.binding):
		return operation.RequireIdle(c.binding)
	case c.binding != nil, c.repeatsGrantedPlan(), updates && c.keepsPlan():
		// The request asks for no new use of a plan, so losing the plan's visibility does not block it.
		return nil
	}
	return c.admitPlan(ctx)
}

// admitPredecessor keeps a platform from rotating a binding that is not its own. The broker would
// give the new binding that one's parameters.
func (c *call) admitPredecessor(ctx context.Context) error {
	id := c.order.PredecessorID
	if c.binding == nil || id == "" {
		return nil
	}
	// The repeat of a rotation may come after its predecessor has been deleted.
	if c.binding.Exists() && c.binding.PredecessorID == id {
		return nil
	}
	predecessor := &model.Binding{Meta: model.Meta{ID: id}}
	if err := c.Store.Load(ctx, predecessor); err != nil {
		return err
	}
	isOwn := c.owns(predecessor) && predecessor.InstanceID == c.instance.ID
	mayBeOwn := !predecessor.Exists() && c.caller.Platform.AdoptUnknown
	if !isOwn && !mayBeOwn {
		return model.Invalid("The predecessor_binding_id %q names no binding that this platform has of this instance.",
			model.Clip(id, model.MaxName))
	}
	return nil
}

func (c *call) admitDelete(ctx context.Context, tx operation.Tx) error {
	switch {
	case c.binding == nil && c.instance.Shared:
		return lookup.RequireNone(ctx, c.Store, tx.Tx, c.instance, lookup.ReferencesTo(c.instance), "deleted")
	case c.aboutReference():
		// A broker deletes an instance's bindings with it, but no broker hears of a reference's delete.
		return lookup.RequireNone(ctx, c.Store, tx.Tx, c.instance, lookup.BindingsOf(c.instance), "deleted")
	}
	return nil
}

func (c *call) namesOtherTarget() bool {
	named := resource.ReferencedID(c.order.Parameters)
	return named != "" && named != c.instance.TargetID
}

func (c *call) repeatsFinishedCreate() bool { return c.creates() && c.record().Base().Ready }

// organizations lists those that the request names. Each must be admitted, as a broker may go by either.
func (c *call) organizations() []string {
	inContext := osb.ReadContext(c.order.Context).OrganizationGUID
	atTopLevel := c.order.OrganizationGUID
	if inContext != "" && atTopLevel != "" && inContext != atTopLevel {
		return []string{inContext, atTopLevel}
	}
	return []string{cmp.Or(inContext, atTopLevel, osb.ReadContext(c.instance.Context).OrganizationGUID)}
}

// repeatsGrantedPlan reports whether a provision asks for the plan and the organization that were admitted before.
func (c *call) repeatsGrantedPlan() bool {
	if !c.creates() || !c.instance.Exists() || c.instance.Orphan {
		return false
	}
	named := c.organizations()
	granted := osb.ReadContext(c.instance.Context).OrganizationGUID
	sameOrganization := len(named) == 1 && (granted == "" || named[0] == granted)
	return c.plan.ID == c.instance.PlanID && sameOrganization
}

// keepsPlan goes by the request's previous_values if the instance is not on record.
func (c *call) keepsPlan() bool {
	if c.order.PlanID == "" || c.plan.ID == c.instance.PlanID {
		return true
	}
	return !c.instance.Exists() && c.order.PlanID == c.order.Previous.PlanID
}

// admitPlan checks a provision or a change of plan against the visibilities.
func (c *call) admitPlan(ctx context.Context) error {
	if c.order.ServiceID == "" || c.order.PlanID == "" {
		return model.Invalid("The fields service_id and plan_id are required.")
	}
	for _, organization := range c.organizations() {
		allowed, err := c.caller.UsePlanIn(ctx, c.Store, c.plan, c.grants, organization)
		if err != nil {
			return err
		}
		if !allowed {
			return model.Invalid("The service %q has no plan %q that is visible to this platform and organization.",
				model.Clip(c.order.ServiceID, model.MaxName), model.Clip(c.order.PlanID, model.MaxName))
		}
	}
	if !c.instance.Exists() {
		return nil
	}
	if c.creates() {
		// The broker cannot see this clash, because it does not know references.
		if isReference := c.instance.TargetID != ""; isReference != c.plan.Reference {
			return model.Errorf(model.Conflict, "The service instance %q exists with another plan.", c.instance.ID)
		}
		return nil
	}
	current, err := lookup.Plan(ctx, c.Store, c.instance.PlanID)
	if err != nil {
		return err
	}
	return resource.CheckPlanChange(c.instance, current, c.plan)
}
