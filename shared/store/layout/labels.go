package layout

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"maps"
	"slices"

	"servicemanager/shared/model"
)

// An entity's index items are written in its own transaction, so it can have only a few dozen. One
// with more label values gets items that each stand for many, and that list their fingerprints.
// A query reads such an item, but reads its record only if it finds the fingerprint that it looks for.

const (
	// maxNarrowValues is how many label values format 1 indexes. An entity with more is wide.
	maxNarrowValues = 20
	// MaxLabelEntries is how many index items a wide entity's labels get. A change that replaces
	// them all must fit in one transaction, together with the entity's other items.
	MaxLabelEntries = 32
	// crowdedShards is how many indexes hold the entities that have more labels than that.
	crowdedShards = 16

	fingerprintBytes = 4
)

// Fingerprint is a part of the stored format. Two values that share one cost a needless read, and no more.
func Fingerprint(key, value string) uint32 { return crc32.ChecksumIEEE([]byte(key + "=" + value)) }

// HasFingerprint reports whether an entry's data lists one of the wanted fingerprints.
func HasFingerprint(data []byte, wanted map[uint32]bool) bool {
	for listed := range slices.Chunk(data, fingerprintBytes) {
		if len(listed) == fingerprintBytes && wanted[binary.BigEndian.Uint32(listed)] {
			return true
		}
	}
	return false
}

// IsWide reports whether an entity has too many label values for an entry each.
func IsWide(labels model.Labels) bool {
	count := 0
	for _, values := range labels {
		count += len(values)
		if count > maxNarrowValues {
			return true
		}
	}
	return false
}

// IsTenantIndex reports whether the index of a label is the one that a tenant's lists
// read. That label is indexed on every entity, even on one that is wide.
func IsTenantIndex(kind model.Kind, key string) bool {
	hasOwner := kind == model.Instances || kind == model.Bindings || kind == model.Operations
	return hasOwner && key == model.TenantLabel
}

// labelIndexesOf returns the indexes of labels that hold an entity in every format.
func labelIndexesOf(e model.Entity) []string {
	var indexes []string
	wide := IsWide(e.Base().Labels)
	if wide {
		indexes = append(indexes, WideIndex(e.Kind()))
	}
	for key, values := range e.Base().Labels {
		if !wide || IsTenantIndex(e.Kind(), key) {
			for _, value := range values {
				indexes = append(indexes, LabelIndex(e.Kind(), key, value))
			}
		}
	}
	return indexes
}

// wideLabelEntries maps each further index that holds a wide entity to the data of its entry there.
// The labels with the fewest values get an entry for each value, for as long as there is room.
func wideLabelEntries(e model.Entity) map[string]string {
	kind := e.Kind()
	labels := e.Base().Labels
	if !IsWide(labels) {
		return nil
	}
	keys := slices.Collect(maps.Keys(labels))
	keys = slices.DeleteFunc(keys, func(key string) bool { return IsTenantIndex(kind, key) })
	spare := MaxLabelEntries - len(keys)
	if kind == model.Visibilities {
		// A visibility needs the rest of its transaction for the views.
		spare = maxNarrowValues - len(keys)
	}
	if spare < 0 {
		return crowdedEntries(kind, labels, keys)
	}
	slices.SortFunc(keys, func(a, b string) int {
		return cmp.Or(cmp.Compare(len(labels[a]), len(labels[b])), cmp.Compare(a, b))
	})
	entries := map[string]string{}
	for _, key := range keys {
		further := len(labels[key]) - 1
		if further > spare {
			entries[KeyIndex(kind, key)] = fingerprintsOf(labels, key)
			continue
		}
		spare -= further
		for _, value := range labels[key] {
			entries[LabelIndex(kind, key, value)] = ""
		}
	}
	return entries
}

func crowdedEntries(kind model.Kind, labels model.Labels, keys []string) map[string]string {
	var byShard [crowdedShards][]string
	for _, key := range keys {
		shard := CrowdedShard(key)
		byShard[shard] = append(byShard[shard], key)
	}
	entries := map[string]string{}
	for shard, keys := range byShard {
		if keys != nil {
			entries[CrowdedIndex(kind, shard)] = fingerprintsOf(labels, keys...)
		}
	}
	return entries
}

// CrowdedShard says which of the crowded indexes has a label.
func CrowdedShard(key string) int { return int(Fingerprint(key, "") % crowdedShards) }

// fingerprintsOf lists those of the values of some labels. They are sorted, so that they are always written alike.
func fingerprintsOf(labels model.Labels, keys ...string) string {
	var all []uint32
	for _, key := range keys {
		for _, value := range labels[key] {
			all = append(all, Fingerprint(key, value))
		}
	}
	slices.Sort(all)
	var data []byte
	for _, one := range all {
		data = binary.BigEndian.AppendUint32(data, one)
	}
	return string(data)
}
