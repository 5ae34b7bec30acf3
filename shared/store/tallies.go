package store

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// A query cannot prove that a parent has no children: a child's transaction may be decided while
// its index entry is not visible yet. So that transaction also adds to a tally, and whoever relies
// on the number of children makes the tally a condition of their own write.
//
// A tally counts only the records of format 2 or later. An older record was written long ago, so
// the index shows it, and it joins the tally when it is next saved or migrated. Thus "no children"
// takes both an empty query and a tally of zero, and nothing has to wait for the migration.

// firstTalliedFormat is the first format whose records are counted in tallies.
const firstTalliedFormat = 2

// tallyShards says which indexes have a tally, and over how many items it is spread. The more
// children are added side by side, the more items it takes to keep their transactions apart.
var tallyShards = map[model.Kind]map[string]int{
	model.Instances: {
		"service_plan_id":        shards,
		"broker_id":              shards,
		"platform_id":            shards,
		"referenced_instance_id": 1,
	},
	model.Bindings:     {"service_instance_id": 1},
	model.Visibilities: {"service_plan_id": 4, "broker_id": 4, "platform_id": 4},
	model.AgentLogins:  {"platform_id": 1, "broker_id": 1},
	model.Offerings:    {"broker_id": 1},
	model.Plans:        {"broker_id": 1},
	model.Operations:   {"leftovers_for": 1},
}

func (c Children) shards() int { return tallyShards[c.Kind][c.Field] }

func isTallied(e model.Entity) bool { return e.Base().Stored.Format >= firstTalliedFormat }

// talliesOf returns the items that count an entity. It is always in the same shard, so every
// shard of a tally is zero exactly when the whole is.
func talliesOf(e model.Entity) (keys []table.Key) {
	add := func(field, parentID string) {
		// The Service Manager's own platform has no record, and is never deleted.
		isOwnPlatform := field == "platform_id" && parentID == model.SelfPlatform
		if parentID != "" && !isOwnPlatform {
			c := Children{Kind: e.Kind(), Field: field, Value: parentID}
			keys = append(keys, tallyKey(c, shardAt(e.Base().CreatedAt, c.shards())))
		}
	}
	for field := range tallyShards[e.Kind()] {
		add(field, fieldText(e, field))
	}
	instance, ok := e.(*model.Instance)
	if ok && instance.Pending != nil && instance.Pending.PlanID != instance.PlanID {
		add("service_plan_id", instance.Pending.PlanID)
	}
	if ok && instance.PlatformID != model.SelfPlatform {
		shard := shardAt(instance.CreatedAt, inUseShards)
		keys = append(keys, inUseKey(instance.PlatformID, instance.BrokerID, shard))
	}
	return keys
}

// talliesBelow returns the tallies that are deleted with an entity, and must then be zero. Only an
// instance has such. Those of other parents are too large for that, and stay behind at zero.
func talliesBelow(e model.Entity) []table.Key {
	if e.Kind() != model.Instances {
		return nil
	}
	return []table.Key{
		tallyKey(Children{Kind: model.Bindings, Field: "service_instance_id", Value: e.Base().ID}, 0),
		tallyKey(Children{Kind: model.Instances, Field: "referenced_instance_id", Value: e.Base().ID}, 0),
	}
}

// RequireNone lets the transaction commit only if the tally of these children is zero afterwards.
// The caller must also have seen that their index is empty.
func (tx *Tx) RequireNone(c Children) {
	for shard := range c.shards() {
		tx.requireTally(tallyKey(c, shard), 0)
	}
}

// EachChild visits children whose tally is one item, such as the bindings of an instance, and stops
// at an error. The transaction commits only if it has seen them all.
func (tx *Tx) EachChild(ctx context.Context, c Children, visit func(model.Entity) error) error {
	var tallied int64
	err := tx.store.GroupsOf(ctx, c, func(children []model.Entity) error {
		for _, child := range children {
			if isTallied(child) {
				tallied++
			}
			if err := visit(child); err != nil {
				return err
			}
		}
		return nil
	})
	tx.requireTally(tallyKey(c, 0), tallied)
	return err
}

func (tx *Tx) requireTally(key table.Key, count int64) {
	if tx.tallies == nil {
		tx.tallies = map[table.Key]int64{}
	}
	tx.tallies[key] = count
}

// tallyActions returns one action for each tally item that the transaction changes, checks or deletes.
func (tx *Tx) tallyActions() []table.Action {
	actions := map[table.Key]table.Action{}
	for _, c := range tx.changes {
		for key, n := range c.tallies {
			sum := actions[key].Item.Count + n
			actions[key] = table.Action{Verb: table.Add, Item: table.Item{Key: key, Count: sum}}
		}
	}
	maps.DeleteFunc(actions, func(_ table.Key, a table.Action) bool { return a.Item.Count == 0 })
	// A condition is tested before the transaction's own changes, so it allows for them.
	requireAfterwards := func(key table.Key, count int64, verb table.Verb) {
		added := actions[key].Item.Count
		if verb == table.Check && added != 0 {
			verb = table.Add
		}
		condition := table.Condition{Counts: true, Count: count - added}
		actions[key] = table.Action{Verb: verb, Item: table.Item{Key: key, Count: added}, If: condition}
	}
	for key, count := range tx.tallies {
		requireAfterwards(key, count, table.Check)
	}
	for _, c := range tx.changes {
		for _, key := range c.emptiedTallies {
			requireAfterwards(key, 0, table.Delete)
		}
	}
	return slices.SortedFunc(maps.Values(actions), func(a, b table.Action) int {
		return cmp.Or(cmp.Compare(a.Item.Partition, b.Item.Partition), cmp.Compare(a.Item.Sort, b.Item.Sort))
	})
}
