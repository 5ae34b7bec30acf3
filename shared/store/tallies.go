package store

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// This file makes tallies the conditions of a transaction. Package layout says what they count, and why.

// RequireNone lets the transaction commit only if the tally of these children is zero afterwards.
// The caller must also have seen that their index is empty.
func (tx *Tx) RequireNone(c layout.Children) {
	for shard := range c.TallyShards() {
		tx.requireTally(layout.TallyKey(c, shard), 0)
	}
}

// EachChild visits children whose tally is one item, such as the bindings of an instance, and stops
// at an error. The transaction commits only if it has seen them all.
func (tx *Tx) EachChild(ctx context.Context, c layout.Children, visit func(model.Entity) error) error {
	var tallied int64
	err := tx.store.GroupsOf(ctx, c, func(children []model.Entity) error {
		for _, child := range children {
			if layout.IsTallied(child) {
				tallied++
			}
			if err := visit(child); err != nil {
				return err
			}
		}
		return nil
	})
	tx.requireTally(layout.TallyKey(c, 0), tallied)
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
