package store

import (
	"maps"
	"reflect"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A platform's revision is made from counts of changes, which only rise. A checksum would not do: a change
// that is undone between two looks would leave no trace, although an agent may have applied it meanwhile.

// noteRevisions says which counts a change raises. Either state is nil if the entity does not exist then.
func (c *change) noteRevisions(old, next model.Entity) {
	if old != nil && next != nil && looksAlike(old, next) {
		return
	}
	for _, state := range []model.Entity{old, next} {
		switch e := state.(type) {
		case *model.Visibility:
			if e.PlatformID != model.SelfPlatform {
				c.counts[layout.RevisionPartition(e.PlatformID)] = 1
			}
		case *model.Broker:
			c.revisedBroker = e.ID
		case *model.Offering:
			c.revisedBroker = e.BrokerID
		case *model.Plan:
			c.revisedBroker = e.BrokerID
		}
	}
}

// looksAlike reports whether a platform could not tell two states of an entity apart. A broker's UpdatedAt does
// not count, because a platform's own request for the catalog can renew it, and its agent would then never rest.
func looksAlike(old, next model.Entity) bool {
	before, isBroker := old.(*model.Broker)
	if !isBroker {
		return old.Base().UpdatedAt.Equal(next.Base().UpdatedAt)
	}
	after := next.(*model.Broker)
	sameCatalog := before.Ready == after.Ready && before.Catalog == after.Catalog
	sameLabels := maps.EqualFunc(before.Labels, after.Labels, slices.Equal)
	return sameCatalog && sameLabels && reflect.DeepEqual(before.BrokerSettings, after.BrokerSettings)
}

// revisionActions raises the count of each broker that the transaction changes, or deletes it with its broker.
func (tx *Tx) revisionActions() (actions []table.Action) {
	verbs := map[string]table.Verb{}
	for _, c := range tx.changes {
		switch {
		case c.revisedBroker == "" || verbs[c.revisedBroker] == table.Delete:
		case c.entity.Kind() == model.Brokers && c.stored.Rev == "":
			verbs[c.revisedBroker] = table.Delete
		default:
			verbs[c.revisedBroker] = table.Add
		}
	}
	for _, brokerID := range slices.Sorted(maps.Keys(verbs)) {
		count := table.Item{Key: layout.BrokerRevisionKey(brokerID), Count: 1}
		actions = append(actions, table.Action{Verb: verbs[brokerID], Item: count})
	}
	return actions
}
