package importer

import (
	"context"
	"errors"
	"fmt"

	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// startAfresh is the remedy when the target holds the result of another dump.
const startAfresh = "Import into an empty directory or a new stack"

// checking is one call of Check.
type checking struct {
	*Run
	target importing.Importer
	// scratch seals records so that their size is known. Sealing in the target could write its first key.
	scratch importing.Importer
	// stored counts the dump's records that the target has already.
	stored map[model.Kind]int
	// gainers holds the tenants that are to get instances, and growing the brokers that are to get offerings or plans.
	gainers, growing map[string]bool
	// gone holds the records that have been deleted in the target.
	gone map[reference]bool
}

// reference names a record.
type reference struct {
	kind model.Kind
	id   string
}

// Check finds out what is still to be written, and returns an error for all that stands in the way. It writes nothing.
func (r *Run) Check(ctx context.Context, target importing.Importer) error {
	migration, err := target.Store.Migration(ctx)
	if err != nil {
		return err
	}
	if migration.Stage != store.Migrated {
		return errors.New("the target's data is in an older format: " +
			"run this release on it until /v1/monitor/health shows that its migration is done")
	}
	c := checking{
		Run:     r,
		target:  target,
		scratch: EmptyTarget(),
		stored:  map[model.Kind]int{},
		gainers: map[string]bool{},
		growing: map[string]bool{},
		gone:    map[reference]bool{},
	}
	if err := r.inChunks(ctx, "Checking", everyRecord, c.checkChunk); err != nil {
		return err
	}
	if err := c.checkQuotas(ctx); err != nil {
		return err
	}
	if err := r.report.refusal("clash with the target's data, or do not fit in it"); err != nil {
		return err
	}
	if err := c.checkOthers(ctx); err != nil {
		return err
	}
	return c.refuseLaterDump(ctx)
}

func (c checking) checkChunk(ctx context.Context, s *stage, records []importing.Record) error {
	stored, err := c.target.Read(ctx, records)
	if err != nil {
		return err
	}
	wereDeleted, err := c.target.Store.WereDeleted(ctx, entitiesOf(records))
	if err != nil {
		return err
	}
	var fresh []importing.Record
	for i, record := range records {
		found := standingOf(record, stored[i], wereDeleted[i])
		c.standings[s] = append(c.standings[s], found)
		c.judge(record.Entity, found)
		if found == absent {
			fresh = append(fresh, record)
		}
		if found != deleted && stored[i].Entity.Base().Exists() {
			c.stored[s.kind]++
		}
	}
	if err := c.checkNames(ctx, entitiesOf(fresh)); err != nil {
		return err
	}
	return c.checkSizes(ctx, fresh)
}

func entitiesOf(records []importing.Record) []model.Entity {
	entities := make([]model.Entity, len(records))
	for i, record := range records {
		entities[i] = record.Entity
	}
	return entities
}

func (c checking) judge(e model.Entity, found standing) {
	n := c.about(e)
	switch found {
	case absent:
		c.noteFresh(e)
	case changed:
		n.add("It has been changed since it was imported, and is left alone.")
	case deleted:
		c.gone[reference{e.Kind(), e.Base().ID}] = true
		n.add("It has been deleted since it was imported, and is left alone.")
	case foreign:
		n.refuse("The target has another record with this ID.")
	case outdated:
		n.refuse("It was imported from another dump, or with another -tenant-label. %s.", startAfresh)
	}
	// A broker is written after all its offerings and plans, so these can only be from another dump.
	isImported := found == same || found == changed || found == deleted
	if e.Kind() == model.Brokers && isImported && c.growing[e.Base().ID] {
		n.refuse("It was imported with another catalog. %s.", startAfresh)
	}
}

// noteFresh takes a record that is to be written, and refuses it if one of its parents has been deleted.
func (c checking) noteFresh(e model.Entity) {
	var parents []reference
	switch e := e.(type) {
	case *model.Offering:
		c.growing[e.BrokerID] = true
	case *model.Plan:
		c.growing[e.BrokerID] = true
	case *model.AgentLogin:
		parents = []reference{{model.Platforms, e.PlatformID}, {model.Brokers, e.BrokerID}}
	case *model.Visibility:
		parents = []reference{{model.Platforms, e.PlatformID}, {model.Plans, e.PlanID}}
	case *model.Instance:
		c.gainers[e.Tenant] = true
		parents = []reference{{model.Platforms, e.PlatformID}, {model.Plans, e.PlanID}, {model.Instances, e.TargetID}}
	case *model.Binding:
		parents = []reference{{model.Instances, e.InstanceID}}
	}
	for _, parent := range parents {
		if c.gone[parent] {
			c.about(e).refuse("Its %s %q was deleted in the target. %s.", parent.kind.Noun(), parent.id, startAfresh)
		}
	}
}

// checkOthers counts what else the target holds. What was made there stays. What an import has brought is left from
// a rehearsal, and the reference has deleted it since.
func (c checking) checkOthers(ctx context.Context) error {
	for _, kind := range []model.Kind{
		model.Platforms, model.Brokers, model.Visibilities, model.Instances, model.Bindings,
		model.Offerings, model.Plans, model.AgentLogins,
	} {
		listing := list.Listing{Kind: kind}
		// This is nil for a kind that has no orphans.
		listing.Query, _ = query.ParseFields(kind, "orphan exists")
		counts := map[bool]int{}
		err := list.WalkAll(ctx, c.target.Store, listing, func(e model.Entity) { counts[e.Base().WasImported]++ })
		if err != nil {
			return err
		}
		if leftOver := counts[true] - c.stored[kind]; leftOver > 0 {
			return fmt.Errorf("the target holds an earlier import, such as a rehearsal, "+
				"with records in %s that are not in this dump: %d. %s", kind.Path(), leftOver, startAfresh)
		}
		if own := counts[false]; own > 0 {
			c.report.line("Records in the target's %s that are not in the dump, and stay: %d.", kind.Path(), own)
		}
	}
	return nil
}

// refuseLaterDump refuses to add to an import that has finished, and that may have been played with since.
func (c checking) refuseLaterDump(ctx context.Context) error {
	stage, err := c.target.Store.ImportStage(ctx)
	isOfSameInstallation := c.count(same, changed, deleted) > 0
	if stage == store.ImportFinished && isOfSameInstallation && c.count(absent) > 0 {
		return errors.New("the target holds the import of an earlier dump, such as a rehearsal. " + startAfresh)
	}
	return err
}

func (c checking) checkNames(ctx context.Context, entities []model.Entity) error {
	rivals, err := c.target.Store.Rivals(ctx, entities)
	for i, rival := range rivals {
		if rival != nil {
			c.about(entities[i]).refuse("The target's %s %q has the same %s.",
				rival.Kind().Noun(), rival.Base().ID, uniquePartOf(entities[i]))
		}
	}
	return err
}

// uniquePartOf says what no other entity may have. It does not show a username.
func uniquePartOf(e model.Entity) string {
	switch e := e.(type) {
	case *model.Platform:
		return fmt.Sprintf("name %q, or the same username", e.Name)
	case *model.Broker:
		return fmt.Sprintf("name %q", e.Name)
	case model.Resource:
		return fmt.Sprintf("name %q", e.Common().Name)
	case *model.Visibility:
		return "plan and platform"
	}
	return "username"
}

func (c checking) checkSizes(ctx context.Context, records []importing.Record) error {
	for _, record := range records {
		err := c.scratch.CheckSize(ctx, record)
		if errors.Is(err, table.ErrLimit) {
			c.about(record.Entity).refuse("It is too large to be stored. Shorten its labels or texts.")
		} else if err != nil {
			return err
		}
	}
	return nil
}

// checkQuotas refuses a tenant that is to gain instances and has a quota, which admits them only one at a time.
func (c checking) checkQuotas(ctx context.Context) error {
	return list.WalkAll(ctx, c.target.Store, list.Listing{Kind: model.Tenants}, func(e model.Entity) {
		if tenant := e.(*model.Tenant); c.gainers[tenant.Name] && tenant.Quota.Instances != nil {
			c.about(tenant).refuse("%q has a quota. Remove that, import, and set it again.", tenant.Name)
		}
	})
}
