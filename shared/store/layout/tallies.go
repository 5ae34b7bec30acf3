package layout

import (
	"fmt"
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

// Children names the entities of a kind that have a value in an indexed field.
type Children struct {
	Kind         model.Kind
	Field, Value string
}

// Partition returns the index that holds the children. It fails unless every format has one, because reading
// an index that is not there would wrongly show that there are no children.
func (c Children) Partition() (string, error) {
	index := IndexOn(c.Kind, c.Field)
	if index == nil || index.Key != ByValue || index.Since > 1 {
		return "", fmt.Errorf("%s have no index on %s", c.Kind, c.Field)
	}
	return FieldIndex(c.Kind, c.Field, c.Value), nil
}

// Lacks reports whether an entity, as it was read, is not among the children.
func (c Children) Lacks(e model.Entity) bool {
	return !e.Base().Exists() || !slices.Contains(IndexOn(c.Kind, c.Field).Values(e), c.Value)
}

// TallyShards returns the number of items that count the children.
func (c Children) TallyShards() int { return IndexOn(c.Kind, c.Field).Tally }

// InUseShards is how many items count a platform's instances at a broker. It is fewer than other
// tallies have, because those of all a platform's brokers are read together.
const InUseShards = 8

// IsTallied reports whether the record, as it is stored, is counted in its tallies.
func IsTallied(e model.Entity) bool { return e.Base().Stored.Format >= talliedFormat }

// TalliesOf returns the items that count an entity. It is always in the same shard, so every
// shard of a tally is zero exactly when the whole is.
func TalliesOf(e model.Entity) (keys []table.Key) {
	for _, index := range indexesByKind[e.Kind()] {
		if index.Tally == 0 {
			continue
		}
		for _, value := range index.Values(e) {
			if index.NamesRecord(value) {
				c := Children{Kind: index.Kind, Field: index.Field, Value: value}
				keys = append(keys, TallyKey(c, ShardAt(e.Base().CreatedAt, index.Tally)))
			}
		}
	}
	if instance, ok := e.(*model.Instance); ok && instance.PlatformID != model.SelfPlatform {
		shard := ShardAt(instance.CreatedAt, InUseShards)
		keys = append(keys, inUseKey(instance.PlatformID, instance.BrokerID, shard))
	}
	return keys
}

// TalliesBelow returns the tallies that are deleted with an entity, and must then be zero. Only an
// instance has such. Those of other parents are too large for that, and stay behind at zero.
func TalliesBelow(e model.Entity) []table.Key {
	if e.Kind() != model.Instances {
		return nil
	}
	return []table.Key{
		TallyKey(Children{Kind: model.Bindings, Field: "service_instance_id", Value: e.Base().ID}, 0),
		TallyKey(Children{Kind: model.Instances, Field: "referenced_instance_id", Value: e.Base().ID}, 0),
	}
}
