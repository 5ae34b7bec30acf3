package layout

import (
	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// WeightBytes is the unit in which an index entry gives the size of its record. A list can
// then tell how many records fit in memory before it reads them.
const WeightBytes = 32 << 10

// Content is what an index item holds beside its key.
type Content struct {
	Data   string
	Weight int64
	// Filed is not stored. It says that the item is that of an Index which is Filed.
	Filed bool
}

// Derived lists the items that the table holds for an entity, apart from its record and its tallies.
type Derived struct {
	// Entries holds the index items.
	Entries map[table.Key]Content
	// Names maps the guard of each unique name to that name.
	Names map[table.Key]string
	// Sums says how much the entity adds to each total and each checksum, by its partition.
	Sums map[string]int64

	position string
	weight   int64
}

// Derive works out the items of an entity that is stored in that way. It accepts nil for an entity
// that does not exist, which has none.
func Derive(e model.Entity, stored model.Stored) Derived {
	if e == nil {
		return Derived{}
	}
	d := Derived{Entries: map[table.Key]Content{}, Names: NamesOf(e), Sums: map[string]int64{}}
	d.position = Position(e.Base())
	if stored.Format >= WeightedFormat {
		d.weight = int64(len(stored.Body) / WeightBytes)
	}
	for _, index := range indexesByKind[e.Kind()] {
		if index.isInFormat(stored.Format) {
			index.Key.add(&d, index, e)
		}
	}
	for _, partition := range countersOf(e) {
		d.Sums[partition]++
	}
	for key, entry := range d.Entries {
		if hasChecksum(key.Partition) {
			d.Sums[ChecksumPartition(key.Partition)] += hashOf(key.Sort, []byte(entry.Data))
		}
	}
	return d
}

func (d *Derived) addWeighted(partition, sort, data string) {
	d.Entries[table.Key{Partition: partition, Sort: sort}] = Content{Data: data, Weight: d.weight}
}
