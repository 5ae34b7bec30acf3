package store

import (
	"fmt"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// partBytes is how much of a record one item holds.
const partBytes = 380 << 10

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
}

func saving(e model.Entity) (change, error) {
	body, err := model.Marshal(e)
	if err != nil {
		return change{}, fmt.Errorf("encode %s: %w", e.Kind().Noun(), err)
	}
	c := change{entity: e, key: keyOf(e), stored: model.Stored{Rev: newRev(), Body: body, Format: Format}}
	parts := slices.Collect(slices.Chunk(body, partBytes))
	c.actions = append(c.actions, table.Action{
		Item: table.Item{Key: c.key, Rev: c.stored.Rev, Data: parts[0], Count: int64(len(parts) - 1)},
		If:   table.Condition{Absent: !e.Base().Exists(), Rev: e.Base().Stored.Rev},
	})
	for n := 1; n < len(parts); n++ {
		part := table.Item{Key: partKey(c.key, n), Rev: c.stored.Rev, Data: parts[n]}
		c.actions = append(c.actions, table.Action{Item: part})
	}
	err = c.updateDerived(e)
	return c, err
}

func deleting(e model.Entity) (change, error) {
	if !e.Base().Exists() {
		return change{}, fmt.Errorf("delete of %s %q, which was not read", e.Kind().Noun(), e.Base().ID)
	}
	c := change{entity: e, key: keyOf(e), emptiedTallies: talliesBelow(e)}
	c.actions = append(c.actions, table.Action{
		Verb: table.Delete,
		Item: table.Item{Key: c.key},
		If:   table.Condition{Rev: e.Base().Stored.Rev},
	})
	if e.Base().WasImported {
		c.actions = append(c.actions, table.Action{Item: table.Item{Key: tombstoneKey(e)}})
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
	for n := max(partCount(c.stored), 1); n < partCount(c.entity.Base().Stored); n++ {
		c.remove(partKey(c.key, n))
	}
	before := derive(old, c.entity.Base().Stored)
	after := derive(next, c.stored)
	c.updateEntries(before.entries, after.entries)
	for key := range before.names {
		if after.names[key] == "" {
			c.release(key)
		}
	}
	for key := range after.names {
		if before.names[key] == "" {
			c.hold(key, next)
		}
	}
	c.names = after.names
	c.counts = map[string]int64{}
	maps.Copy(c.counts, after.sums)
	for partition, n := range before.sums {
		c.counts[partition] -= n
	}
	c.noteRevisions(old, next)
	c.updateTallies(old, next)
	c.actions = append(c.actions, expiries(old, c.entity, next == nil)...)
	return nil
}

func (c *change) updateEntries(before, after map[table.Key]content) {
	for key := range before {
		if _, stays := after[key]; !stays {
			c.remove(key)
		}
	}
	for key, next := range after {
		if old, exists := before[key]; !exists || old != next {
			entry := table.Item{Key: key, Data: []byte(next.data), Count: next.weight}
			c.actions = append(c.actions, table.Action{Item: entry})
		}
	}
}

func (c *change) updateTallies(old, next model.Entity) {
	c.tallies = map[table.Key]int64{}
	if old != nil && isTallied(old) {
		for _, key := range talliesOf(old) {
			c.tallies[key]--
		}
	}
	if next != nil {
		for _, key := range talliesOf(next) {
			c.tallies[key]++
		}
	}
}

// hold takes the guard of a name, if that is free.
func (c *change) hold(guard table.Key, holder model.Entity) {
	isFree := table.Condition{Absent: true}
	if isClientGuard(guard) {
		isFree.Rev = removedClient
	}
	c.actions = append(c.actions, table.Action{Item: table.Item{Key: guard, Data: guardData(holder)}, If: isFree})
}

func (c *change) release(guard table.Key) {
	if isClientGuard(guard) {
		c.actions = append(c.actions, table.Action{Item: table.Item{Key: guard, Rev: removedClient}})
	} else {
		c.remove(guard)
	}
}

func (c *change) remove(key table.Key) {
	c.actions = append(c.actions, table.Action{Verb: table.Delete, Item: table.Item{Key: key}})
}

func partCount(stored model.Stored) int { return (len(stored.Body) + partBytes - 1) / partBytes }
