// Package layout is the stored format: the key of every item, and the items that each record implies. It has
// only pure functions, and never touches a table. Indexes declares every index. docs/storage-format.md draws it all.
package layout

import (
	"slices"

	"servicemanager/shared/model"
)

// Format is the version of the stored format that this program writes, and the newest that it reads.
const Format = 3

// IndexFormats holds the formats whose older records are migrated, the latest first.
var IndexFormats = func() (formats []int) {
	for format := Format; format > 0; format-- {
		addsIndex := slices.ContainsFunc(Indexes, func(i Index) bool { return i.Since == format })
		if addsIndex || format == failuresFormat {
			formats = append(formats, format)
		}
	}
	return formats
}()

// IndexedFormat is the latest of them. Only the records of an older one are migrated.
var IndexedFormat = IndexFormats[0]

// ViewsFormat is the first format in which a visibility has entries for its audiences.
var ViewsFormat = IndexesOf(model.Visibilities, ByAudience)[0].Since

// These are the first formats that have an addition which is no index of its own.
const (
	// WeightedFormat gives each index entry the weight of its record.
	WeightedFormat = 2
	// talliedFormat counts each record in tallies.
	talliedFormat = 2
	// failuresFormat says of each failed operation whether it is resolved.
	failuresFormat = 3
)

// kinds gives the first format that has each kind. A migration goes through them in this order, and stores its
// place in it. The operations come first: once they are migrated, no step of the older release can add a record.
var kinds = []struct {
	kind  model.Kind
	since int
}{
	{model.Operations, 1},
	{model.Platforms, 1},
	{model.Brokers, 1},
	{model.Offerings, 1},
	{model.Plans, 1},
	{model.Visibilities, 1},
	{model.AgentLogins, 1},
	{model.Instances, 1},
	{model.Bindings, 1},
	{model.Tenants, 2},
}

// MigratedKinds returns the kinds that can have a record older than IndexedFormat.
func MigratedKinds() (old []model.Kind) {
	for _, k := range kinds {
		if k.since < IndexedFormat {
			old = append(old, k.kind)
		}
	}
	return old
}

// PartBytes is how much of a record one item holds.
const PartBytes = 380 << 10

// PartCount returns how many items a record takes.
func PartCount(stored model.Stored) int { return (len(stored.Body) + PartBytes - 1) / PartBytes }
