package simulation_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/platform"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/store/migrate"
	"servicemanager/shared/store/storetest"
)

// upgradeGrace is longer than the older release pauses, as it must be, unless two of its writes in a row stall.
const upgradeGrace = 25 * time.Second

// isUpgrade picks every fourth history to begin with the data of format 1.
func (w *world) isUpgrade() bool { return w.seed%4 == 3 }

// setUpInFormat1 lets the older release work alone, and returns it. Its operations may still be running.
func (a actor) setUpInFormat1() (old *lifecycle.Engine) {
	current := a.engine
	old = a.newEngine(storetest.FormatOne{Table: a.faultyTable()})
	a.engine = old
	a.setUp()
	for n := range 3 {
		caller := access.Caller{Subject: "user", Tenant: pick(a, "a", "b")}
		order := a.order(caller)
		order.Name, order.Labels = fmt.Sprint("old-", n), a.manyLabels()
		a.start("provision", func(ctx context.Context) (*model.Operation, error) {
			return old.Provisioner.Provision(ctx, order, provision.PlanChoice{ID: planID(pick(a, allPlans...))})
		})
		time.Sleep(time.Second)
		if instance, ok := choose(a, func(i *model.Instance) bool { return i.Ready && i.Owner == caller.Owner() }); ok {
			bind := provision.BindOrder{Order: order, BindingFields: api.BindingFields{InstanceID: instance.ID}}
			if op := a.start("bind", func(ctx context.Context) (*model.Operation, error) { return old.Provisioner.Bind(ctx, bind) }); op != nil {
				a.ledger.locked(func() { a.ledger.parent[op.ResourceID] = instance.ID })
			}
		}
	}
	// Format 1 has races of its own, so what it has begun to write becomes visible before the rivals start.
	time.Sleep(time.Second)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.engine = current
	a.engine.Settings.UpgradeGrace = upgradeGrace
	return old
}

func (a actor) manyLabels() (changes []model.LabelChange) {
	for key := range pick(a, 1, 21, 40) {
		changes = append(changes, model.LabelChange{Op: model.SetLabel, Key: fmt.Sprint("key", key), Values: []string{"v"}})
	}
	return changes
}

// lingerAs is a function of the older release that the deploy has not replaced yet. It adds records behind the
// migration's back, and changes those that it can still read. It ends before the migration could take it for gone.
func (a actor) lingerAs(old *lifecycle.Engine) {
	lastSeen := time.Now()
	for n := range a.dice.IntN(14) {
		began := time.Now()
		time.Sleep(time.Duration(a.dice.Int64N(int64(upgradeGrace / 3))))
		createdAt := time.Now()
		err := a.request("old release", func(ctx context.Context) error {
			name := fmt.Sprint("old-", n)
			_, _, err := old.Platforms.Create(ctx, name, platform.Patch{Labels: a.manyLabels(), PlatformFields: api.PlatformFields{Name: model.Some(name), Type: model.Some("other")}})
			return err
		})
		if time.Since(lastSeen) > upgradeGrace {
			a.ledger.locked(func() { a.ledger.outlastedGrace = true })
		}
		lastSeen = createdAt
		if instance, ok := choose(a, func(i *model.Instance) bool { return i.Stored.Format == 1 }); ok {
			_ = a.request("old relabel", func(ctx context.Context) error { return old.Operations.Relabel(ctx, instance, a.manyLabels()) })
		}
		if err != nil || time.Since(began) > upgradeGrace/2 {
			return
		}
	}
}

// migrateOften stands for sweeps that overlap, so that the migration meets the faults and itself.
func (a actor) migrateOften() {
	for range 20 {
		time.Sleep(time.Duration(a.dice.Int64N(int64(10 * time.Second))))
		_ = a.request("migrate", func(ctx context.Context) error {
			progress, changed, err := migrate.Run(ctx, a.engine.Store, upgradeGrace, time.Now().Add(pick(a, time.Second, 20*time.Second)))
			if changed {
				a.note("migration "+string(progress.Stage), "")
			}
			return err
		})
	}
}

// checkMigrated also holds for a history that began in format 2.
func (w *world) checkMigrated() {
	if progress, err := w.view.Migration(w.end); err != nil || progress.Stage != store.Migrated {
		w.violate("the migration is %+v: %v", progress, err)
	}
	items, _ := w.table.Items()
	for _, item := range items {
		if strings.HasPrefix(item.Partition, "entity/") && item.Format < layout.IndexedFormat && !w.ledger.outlastedGrace {
			w.violate("%s is still in format %d", item.Partition, item.Format)
		}
	}
	for _, text := range []string{"state eq 'succeeded'", "state ne 'succeeded'"} {
		l := list.Listing{Kind: model.Operations, Descending: true}
		l.Query, _ = query.ParseFields(l.Kind, text)
		want := slices.DeleteFunc(listAll[*model.Operation](w), func(op *model.Operation) bool { return !l.Query.Matches(op) })
		if total, err := list.Total(w.end, w.view, l); err != nil || *total != len(want) {
			w.violate("the index does not give the %d operations with %s: %v", len(want), text, err)
		}
	}
}

// grantToATenant gives one a visibility of its own, or takes it away.
func (a actor) grantToATenant() {
	a.pause()
	a.grant(catalog.VisibilityPatch{VisibilityFields: api.VisibilityFields{Tenant: model.Some(pick(a, "a", "b")), PlanID: model.Some(planID(pick(a, allPlans...)))}}, "tenant's visibility")
	a.pause()
	if own, ok := choose(a, func(v *model.Visibility) bool { return v.Tenant != "" }); ok && a.dice.IntN(2) == 0 {
		a.delete(own, removal.Mode{})
	}
}
