package store

import (
	"fmt"
	"maps"
	"slices"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// change holds the actions that take one entity from its stored state to a new one.
type change struct {
	entity model.Entity
	key    table.Key
	// stored is what the table holds of the entity after the commit.
	stored  model.Stored
	actions []table.Action
	// names maps each guard that the entity holds after the commit to its name.
	names map[table.Key]string
	// counts says how much to add to each total, each checksum and each count of changes, by its partition.
	counts map[string]int64
	// revisedBroker is the broker whose platforms would notice the change, if any.
	revisedBroker string
	// tallies says how much to add to each item of a tally.
	tallies map[table.Key]int64
	// emptiedTallies count the children of an entity that is deleted.
	emptiedTallies []table.Key
	// write is what the events are worked out from.
	write audit.Write
}

func saving(e model.Entity) (change, error) {
	body, err := model.Marshal(e)
	if err != nil {
		return change{}, fmt.Errorf("encode %s: %w", e.Kind().Noun(), err)
	}
	c := change{entity: e, key: layout.KeyOf(e), stored: model.Stored{Rev: newRev(), Body: body, Format: layout.Format}}
	parts := slices.Collect(slices.Chunk(body, layout.PartBytes))
	c.actions = append(c.actions, table.Action{
		Item: table.Item{Key: c.key, Rev: c.stored.Rev, Data: parts[0], Count: int64(len(parts) - 1)},
		If:   table.Condition{Absent: !e.Base().Exists(), Rev: e.Base().Stored.Rev},
	})
	for n := 1; n < len(parts); n++ {
		part := table.Item{Key: layout.PartKey(c.key, n), Rev: c.stored.Rev, Data: parts[n]}
		c.actions = append(c.actions, table.Action{Item: part})
	}
	err = c.updateDerived(e)
	return c, err
}

func deleting(e model.Entity) (change, error) {
	if !e.Base().Exists() {
		return change{}, fmt.Errorf("delete of %s %q, which was not read", e.Kind().Noun(), e.Base().ID)
	}
	c := change{entity: e, key: layout.KeyOf(e), emptiedTallies: layout.TalliesBelow(e)}
	c.actions = append(c.actions, table.Action{
		Verb: table.Delete,
		Item: table.Item{Key: c.key},
		If:   table.Condition{Rev: e.Base().Stored.Rev},
	})
	if e.Base().WasImported {
		c.actions = append(c.actions, table.Action{Item: table.Item{Key: layout.TombstoneKey(e)}})
	}
	err := c.updateDerived(nil)
	return c, err
}

// updateDerived brings all that depends on the record in line with next, the
// entity's new state, which is nil for a delete. That covers the parts that the
// record no longer needs, index items, name guards, totals, tallies and the expiry of operations.
func (c *change) updateDerived(next model.Entity) error {
	old, err := asStored(c.entity)
	if err != nil {
		return err
	}
	for n := max(layout.PartCount(c.stored), 1); n < layout.PartCount(c.entity.Base().Stored); n++ {
		c.remove(layout.PartKey(c.key, n))
	}
	before := layout.Derive(old, c.entity.Base().Stored)
	after := layout.Derive(next, c.stored)
	c.updateEntries(before.Entries, after.Entries)
	for key := range before.Names {
		if after.Names[key] == "" {
			c.release(key)
		}
	}
	for key := range after.Names {
		if before.Names[key] == "" {
			c.hold(key, next)
		}
	}
	c.names = after.Names
	c.counts = map[string]int64{}
	maps.Copy(c.counts, after.Sums)
	for partition, n := range before.Sums {
		c.counts[partition] -= n
	}
	c.write = audit.Compare(old, next)
	c.noteRevisions(old, next)
	c.updateTallies(old, next)
	c.actions = append(c.actions, expiries(old, c.entity, next == nil)...)
	return nil
}

func (c *change) updateEntries(before, after map[table.Key]layout.Content) {
	for key := range before {
		if _, stays := after[key]; !stays {
			c.remove(key)
		}
	}
	for key, next := range after {
		if old, exists := before[key]; (!exists || old != next) && !next.Filed {
			entry := table.Item{Key: key, Data: []byte(next.Data), Count: next.Weight}
			c.actions = append(c.actions, table.Action{Item: entry})
		}
	}
}

func (c *change) updateTallies(old, next model.Entity) {
	c.tallies = map[table.Key]int64{}
	if old != nil && layout.IsTallied(old) {
		for _, key := range layout.TalliesOf(old) {
			c.tallies[key]--
		}
	}
	if next != nil {
		for _, key := range layout.TalliesOf(next) {
			c.tallies[key]++
		}
	}
}

// hold takes the guard of a name, if that is free.
func (c *change) hold(guard table.Key, holder model.Entity) {
	isFree := table.Condition{Absent: true}
	if layout.IsClientGuard(guard) {
		isFree.Rev = layout.RemovedClient
	}
	held := table.Item{Key: guard, Data: layout.GuardData(holder)}
	c.actions = append(c.actions, table.Action{Item: held, If: isFree})
}

func (c *change) release(guard table.Key) {
	if layout.IsClientGuard(guard) {
		c.actions = append(c.actions, table.Action{Item: table.Item{Key: guard, Rev: layout.RemovedClient}})
	} else {
		c.remove(guard)
	}
}

func (c *change) remove(key table.Key) {
	c.actions = append(c.actions, table.Action{Verb: table.Delete, Item: table.Item{Key: key}})
}
