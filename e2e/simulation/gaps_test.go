package simulation_test

import (
	"context"
	"slices"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
)

// decideThenMeetAGap is an admin who gives one plan to a platform and closes another. The catalog then lacks
// both during one patch of the broker, and has them again for the next.
func (a actor) decideThenMeetAGap() {
	if a.dice.IntN(2) == 0 {
		return
	}
	a.pause()
	given, shut := pick(a, allPlans...), pick(a, allPlans...)
	a.grant(catalog.VisibilityPatch{VisibilityFields: api.VisibilityFields{PlatformID: model.Some(pick(a, platformIDs...)), PlanID: model.Some(planID(given))}}, "visibility")
	a.closePlan(planID(shut))
	withGap := slices.DeleteFunc(slices.Clone(allPlans), func(plan string) bool { return plan == given || plan == shut })
	for _, plans := range [][]string{withGap, allPlans} {
		a.pause()
		broker, found := find[*model.Broker](a.world, brokerID)
		if !found || a.refreshWith(broker, plans, catalog.BrokerPatch{BrokerFields: api.BrokerFields{Description: model.Some("d")}}) == nil {
			return
		}
	}
	a.note("gap", "")
}

func (a actor) grant(patch catalog.VisibilityPatch, what string) {
	var made *model.Visibility
	err := a.request(what, func(ctx context.Context) (err error) {
		made, err = a.engine.Catalog.CreateVisibility(ctx, "", patch)
		return err
	})
	if err == nil {
		a.ledger.locked(func() {
			a.ledger.granted = append(a.ledger.granted, made.ID)
			a.ledger.parent[made.ID] = made.PlatformID
		})
	}
}

// closePlan waits for a moment without a refresh, because the one that adds a plan may open it until it ends.
func (a actor) closePlan(id string) {
	public, found := choose(a, func(v *model.Visibility) bool { return v.PlanID == id && v.PlatformID == "" })
	if broker, _ := find[*model.Broker](a.world, brokerID); !found || broker.Locked() {
		return
	}
	a.ledger.mark(id, closed)
	if a.delete(public, removal.Mode{}) != nil {
		a.ledger.locked(func() { a.ledger.shut = append(a.ledger.shut, id) })
	}
}

// checkDecisions checks that only a prune or a delete has undone what an admin decided about a plan.
func (w *world) checkDecisions() {
	if w.ledger.has(brokerID, pruned) || w.ledger.doomed(brokerID) {
		return
	}
	for _, id := range w.ledger.granted {
		if _, found := find[*model.Visibility](w, id); !found && !w.ledger.doomed(id) {
			w.violate("an admin's visibility is lost")
		}
	}
	for _, visibility := range listAll[*model.Visibility](w) {
		if visibility.PlatformID == "" && slices.Contains(w.ledger.shut, visibility.PlanID) {
			w.violate("a plan that was closed is public again")
		}
	}
	if w.met["gap"] > 0 && w.ledger.granted != nil && w.ledger.shut != nil {
		w.note("decision outlasted a gap", "")
	}
}
