package catalog

import (
	"context"
	"fmt"
	"slices"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
)

// Fate is what a catalog refresh would do to an offering or a plan.
type Fate string

// What a catalog no longer lists is Removed, or Retired if it has to stay.
const (
	Added   Fate = "added"
	Changed Fate = "changed"
	Removed Fate = "removed"
	Retired Fate = "retired"
)

// Preview is what a broker's create or patch would do.
type Preview struct {
	// Fates holds offerings and plans, as they would be afterwards.
	Fates map[Fate][]model.Entity
	// ChangedFields holds the names of the fields that would differ, for each of those that would be changed.
	ChangedFields map[model.Entity][]string
	// Opened holds the plans that would get a public visibility.
	Opened []*model.Plan
	// InstanceIDs are the instances of the plans that would be changed or retired, up to 10,000.
	InstanceIDs []string
	// VisibilityIDs are the visibilities that would be deleted, up to 10,000.
	VisibilityIDs []string
	// IdleVisibilityIDs are those that would stay with the plans that would be retired, up to 10,000.
	IdleVisibilityIDs []string
	// Warnings are those of every offering and plan that the catalog lists, up to 1,000. Each names its own.
	Warnings []string
}

const maxPreviewIDs = 10_000

// Preview fetches and validates the catalog with the patch applied, and changes no record.
// To preview a create, pass a new broker that has only its ID.
func (r Registry) Preview(ctx context.Context, broker *model.Broker, patch BrokerPatch) (*Preview, error) {
	next, err := r.patched(ctx, broker, patch)
	if err != nil {
		return nil, err
	}
	if patch.setsOnlyCallLimit() {
		return &Preview{}, nil
	}
	if err := r.requireFreeNameAndID(ctx, broker, next.Name); err != nil {
		return nil, err
	}
	connection, err := r.Brokers.Connect(ctx, broker, next.BrokerSettings)
	if err != nil {
		return nil, err
	}
	admins := model.Owner{PlatformID: model.SelfPlatform}
	answer, err := connection.SendInRequest(ctx, admins, brokercall.CatalogRequest())
	if err != nil {
		return nil, err
	}
	_, catalog, err := connection.CatalogIn(answer)
	if err != nil {
		return nil, err
	}
	c, err := r.check(ctx, broker, catalog)
	if err != nil {
		return nil, err
	}
	preview := &Preview{Fates: map[Fate][]model.Entity{}, Warnings: warningsOf(catalog, c.plans)}
	if err := preview.addChanged(ctx, r.Store, c); err != nil {
		return nil, err
	}
	if err := preview.addDropped(ctx, r.Store, c, pruningOf(broker, next, patch.Prune)); err != nil {
		return nil, err
	}
	public, err := r.publicVisibilities(ctx, broker.ID)
	if next.PublicPlans {
		for _, plan := range c.plans {
			if public[plan.ID] == nil && (publishesAll(broker, patch.PublicPlans.Value) || !plan.Exists()) {
				preview.Opened = append(preview.Opened, plan)
			}
		}
		return preview, err
	}
	for _, visibility := range automaticAmong(public) {
		preview.VisibilityIDs = appendUpToLimit(preview.VisibilityIDs, visibility.Base().ID)
	}
	preview.VisibilityIDs = model.Distinct(preview.VisibilityIDs)
	isDeleted := func(id string) bool { return slices.Contains(preview.VisibilityIDs, id) }
	preview.IdleVisibilityIDs = slices.DeleteFunc(preview.IdleVisibilityIDs, isDeleted)
	return preview, err
}

func warningsOf(catalog *osb.Catalog, plans []*model.Plan) []string {
	const maxWarnings = 1000
	var all []string
	for _, service := range catalog.Services {
		for _, warning := range service.Warnings {
			all = append(all, fmt.Sprintf("The offering %q: %s", model.Clip(service.Name, model.MaxName), warning))
		}
	}
	for _, plan := range plans {
		for _, warning := range plan.Warnings {
			all = append(all, fmt.Sprintf("The plan %q of %q: %s",
				model.Clip(plan.Name, model.MaxName), model.Clip(plan.Service.Name, model.MaxName), warning))
		}
	}
	return all[:min(len(all), maxWarnings)]
}

// requireFreeNameAndID reports the conflicts that the real create or patch would meet when it writes.
func (r Registry) requireFreeNameAndID(ctx context.Context, broker *model.Broker, name string) error {
	holders, err := loadWhere[*model.Broker](ctx, r.Store, "name", name)
	if err != nil {
		return err
	}
	if len(holders) > 0 && holders[0].ID != broker.ID {
		return model.Errorf(model.Conflict, "The name %q is taken by another service broker.", name)
	}
	if broker.Exists() {
		return nil
	}
	holder := model.Brokers.New(broker.ID)
	if err := r.Store.Load(ctx, holder); err != nil {
		return err
	}
	if holder.Base().Exists() {
		return model.Errorf(model.Conflict, "A service broker with the ID %q already exists.", broker.ID)
	}
	return nil
}

func appendUpToLimit(ids []string, more ...string) []string {
	room := maxPreviewIDs - len(ids)
	return append(ids, more[:min(len(more), room)]...)
}

func (p *Preview) add(fate Fate, e model.Entity) { p.Fates[fate] = append(p.Fates[fate], e) }

func (p *Preview) addChanged(ctx context.Context, s *store.Store, c comparison) error {
	p.ChangedFields = c.changedFields
	for _, e := range c.changed {
		if !e.Base().Exists() {
			p.add(Added, e)
			continue
		}
		p.add(Changed, e)
		if plan, ok := e.(*model.Plan); ok {
			instanceIDs, err := s.ChildIDs(ctx, instancesOf(plan), maxPreviewIDs)
			if err != nil {
				return err
			}
			p.InstanceIDs = appendUpToLimit(p.InstanceIDs, instanceIDs...)
		}
	}
	return nil
}

func (p *Preview) addDropped(ctx context.Context, s *store.Store, c comparison, rules pruning) error {
	withPlans := map[string]bool{}
	for _, plan := range c.droppedPlans {
		v, err := rules.judge(ctx, s, plan)
		if err != nil {
			return err
		}
		visibilityIDs, err := s.ChildIDs(ctx, visibilitiesOf(plan), maxPreviewIDs)
		switch {
		case err != nil:
			return err
		case rules.isAsked || !v.stays:
			p.VisibilityIDs = appendUpToLimit(p.VisibilityIDs, visibilityIDs...)
		case plan.Ready:
			p.IdleVisibilityIDs = appendUpToLimit(p.IdleVisibilityIDs, visibilityIDs...)
		}
		if plan.Ready {
			instanceIDs, err := s.ChildIDs(ctx, instancesOf(plan), maxPreviewIDs)
			if err != nil {
				return err
			}
			p.InstanceIDs = appendUpToLimit(p.InstanceIDs, instanceIDs...)
		}
		if v.stays {
			withPlans[plan.OfferingID] = true
		}
		p.removeOrRetire(plan, v.stays)
	}
	for _, offering := range c.droppedOfferings {
		p.removeOrRetire(offering, rules.keeps(offering, withPlans))
	}
	return nil
}

// removeOrRetire leaves out what stays and was retired before, since nothing would happen to it.
func (p *Preview) removeOrRetire(dropped model.Entity, stays bool) {
	switch {
	case !stays:
		p.add(Removed, dropped)
	case dropped.Base().Ready:
		p.add(Retired, dropped)
	}
}
