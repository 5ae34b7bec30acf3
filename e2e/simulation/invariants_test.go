package simulation_test

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store/storetest"
)

// settle waits until every operation has ended, and the broker's own work too.
func (w *world) settle() {
	for deadline := time.Now().Add(6 * time.Hour); ; {
		time.Sleep(4 * time.Minute)
		active, _, _ := w.view.Due(w.end, time.Now().AddDate(1, 0, 0), "", 1)
		if len(active) == 0 {
			return
		}
		if op := active[0]; time.Now().After(deadline) {
			w.violate("the %s of %s is stuck in %q: %+v", op.Type, op.ResourceID, op.Phase, op.Work)
			return
		}
	}
}

func (w *world) resources() map[string]model.Resource {
	byID := map[string]model.Resource{}
	for _, i := range listAll[*model.Instance](w) {
		byID[i.ID] = i
	}
	for _, b := range listAll[*model.Binding](w) {
		byID[b.ID] = b
	}
	return byID
}

// checkNothingLeaked holds even before the platforms have cleaned up.
func (w *world) checkNothingLeaked() {
	recorded := w.resources()
	for id := range w.broker.holdings() {
		if recorded[id] == nil && !w.ledger.steered(id) {
			w.violate("the broker holds %s, which is not on record", id)
		}
	}
}

func (w *world) checkRecords() {
	recorded, held := w.resources(), w.broker.holdings()
	for id, r := range recorded {
		instance, _ := r.(*model.Instance)
		binding, _ := r.(*model.Binding)
		_, isHeld := held[id]
		switch steered := w.ledger.steered(id); {
		case r.Base().Locked():
			w.violate("%s is still locked", id)
		case r.Common().Orphan || !r.Base().Ready:
			w.violate("%s is still an orphan", id)
		case instance != nil && instance.TargetID != "":
			if target, ok := recorded[instance.TargetID].(*model.Instance); !ok || !target.Shared || target.Owner != instance.Owner {
				w.violate("the reference %s has lost its target", id)
			}
		case binding != nil && recorded[binding.InstanceID] == nil:
			w.violate("the binding %s outlives its instance", id)
		case binding != nil && binding.Owner != recorded[binding.InstanceID].Common().Owner:
			w.violate("the binding %s has another owner than its instance", id)
		case !isHeld && !steered && (binding == nil || !w.ledger.steered(recorded[binding.InstanceID].(*model.Instance).TargetID)):
			w.violate("we list %s, which the broker does not hold", id)
		}
	}
}

func (w *world) checkPromises() {
	recorded, held := w.resources(), w.broker.holdings()
	operations, updateFailed := map[string]*model.Operation{}, map[string]bool{}
	for _, op := range listAll[*model.Operation](w) {
		operations[op.ID] = op
		updateFailed[op.ResourceID] = updateFailed[op.ResourceID] || (op.Type == model.Update && op.State == model.Failed)
	}
	for _, op := range operations {
		if cascade := operations[op.ParentID]; cascade != nil && cascade.ResourceKind == model.Platforms && op.PlatformID != cascade.ResourceID {
			w.violate("the cascade of %s deleted %s, which belonged to %s", cascade.ResourceID, op.ResourceID, op.PlatformID)
		}
	}
	promised := w.ledger.promised
	for _, id := range w.ledger.accepted {
		switch op := operations[id]; {
		case op == nil || op.State == model.InProgress:
			w.violate("the accepted operation %s is lost or has not ended", id)
		case op.Type == model.Create && op.State == model.Succeeded && op.ResourceKind != model.Brokers:
			promised = append(promised, op.ResourceID)
		case op.Type == model.Delete && op.State == model.Succeeded && recorded[op.ResourceID] != nil:
			w.violate("%s is back after its delete", op.ResourceID)
		}
	}
	for _, id := range promised {
		if recorded[id] == nil && !w.ledger.doomed(id) {
			w.violate("%s was acknowledged and is lost", id)
		}
	}
	for id, r := range recorded {
		if r.Common().PlatformID != model.SelfPlatform || w.ledger.steered(id) {
			continue
		}
		if osb.ReadContext(r.Common().Context).Platform == model.SelfPlatform && !updateFailed[id] {
			w.invoke(0, func(ctx context.Context) { w.checkContent(ctx, r, held[id]) })
		}
	}
}

// checkContent compares what the API made with what the broker holds.
func (w *world) checkContent(ctx context.Context, r model.Resource, held config) {
	var stored parameters
	text, err := resource.StoredParameters(ctx, w.engine.Vault, r)
	err = errors.Join(err, json.Unmarshal(text, &stored))
	switch r := r.(type) {
	case *model.Instance:
		if r.TargetID == "" && (r.PlanID != planID(held.plan) || stored != held.parameters) {
			w.violate("%s is %+v at the broker, and has another plan or the parameters %s here (%v)", r.ID, held, text, err)
		}
	case *model.Binding:
		access, err := resource.Access(ctx, w.engine.Vault, r)
		if !strings.Contains(string(access.Credentials), r.ID) || r.ExpiresAt.IsZero() || stored.Size != 1 {
			w.violate("the binding %s has lost its credentials, expiry or parameters (%v)", r.ID, err)
		}
	}
}

// checkTable compares indexes, totals, name guards and references with the entities, and the plans with the stored catalog.
func (w *world) checkTable() {
	items, _ := w.table.Items()
	if _, err := storetest.Audit(w.end, w.view, items); err != nil {
		w.violate("%v", err)
	}
	// Retired plans keep their visibilities until a refresh prunes them.
	mayStayVisible := false
	for _, op := range listAll[*model.Operation](w) {
		if op.ResourceKind == model.Brokers && op.State == model.Succeeded {
			mayStayVisible = !op.Work.Prune
		}
		if op.Work.Automatic {
			w.note("automatic refresh", string(op.State))
			if slices.ContainsFunc(op.Affected, func(a model.Affected) bool { return a.Type == model.Delete }) {
				w.violate("a refresh that no admin asked for deleted something: %v", op.Affected)
			}
		}
	}
	for _, broker := range listAll[*model.Broker](w) {
		unlisted := map[string]bool{}
		for _, plan := range listAll[*model.Plan](w) {
			if plan.Ready {
				unlisted[plan.CatalogID] = true
			}
		}
		public := map[string]int{}
		for _, visibility := range listAll[*model.Visibility](w) {
			plan, ok := find[*model.Plan](w, visibility.PlanID)
			if ok && !plan.Ready && !mayStayVisible {
				w.violate("the retired plan %s has a visibility", plan.CatalogID)
			}
			if visibility.PlatformID == "" {
				public[plan.CatalogID]++
			}
		}
		// A plan that outlasts a prune for its instances has lost its public visibility too.
		for _, plan := range listAll[*model.Plan](w) {
			mayBeClosed := w.ledger.has(plan.ID, closed) || w.ledger.has(brokerID, pruned)
			if n := public[plan.CatalogID]; plan.Ready && n != 1 && (n != 0 || !mayBeClosed) {
				w.violate("the plan %s has %d public visibilities", plan.CatalogID, n)
			}
		}
		w.invoke(0, func(ctx context.Context) {
			catalog, err := w.engine.Catalog.Stored(ctx, broker)
			if err != nil {
				w.violate("the catalog cannot be read: %v", err)
				return
			}
			for _, plan := range catalog.Services[0].Plans {
				unlisted[plan.CatalogID] = !unlisted[plan.CatalogID]
			}
		})
		for id, differs := range unlisted {
			if differs {
				w.violate("the plan %s and the stored catalog disagree", id)
			}
		}
	}
}
