package form

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net/url"
	"slices"

	"github.com/tidwall/gjson"
)

// Snapshot returns a text by which a later post can tell which keys of an object have changed. It has
// a hash for each value, so that a page does not hold large values twice.
func Snapshot(object json.RawMessage) string {
	hashes := url.Values{}
	for _, m := range membersInOrder(gjson.ParseBytes(object)) {
		hashes.Set(m.key, hashOf(m.value))
	}
	return hashes.Encode()
}

func hashOf(value gjson.Result) string {
	sum := sha256.Sum256([]byte(canonical(value)))
	return hex.EncodeToString(sum[:8])
}

// compare returns the members of an object that differ from a snapshot, and the keys that it no longer has.
func compare(snapshot string, object json.RawMessage) (differing []member, removed []string) {
	// Whatever cannot be read of a snapshot counts as changed.
	hashes, _ := url.ParseQuery(snapshot)
	for _, m := range membersInOrder(gjson.ParseBytes(object)) {
		if hashes.Get(m.key) != hashOf(m.value) {
			differing = append(differing, m)
		}
		hashes.Del(m.key)
	}
	return differing, slices.Sorted(maps.Keys(hashes))
}

// Differences returns an object with only the members that differ from a snapshot.
func Differences(snapshot string, object json.RawMessage) json.RawMessage {
	differing, _ := compare(snapshot, object)
	if differing == nil {
		return json.RawMessage("{}")
	}
	return objectOf(differing)
}

// Overtaken returns the keys that a change would set to something else than another has set since a snapshot.
// The stored object is as it is now.
func Overtaken(snapshot string, stored, change json.RawMessage) (keys []string) {
	byAnother, _ := compare(snapshot, stored)
	wanted := members(gjson.ParseBytes(change))
	for _, m := range byAnother {
		if value, isSet := wanted[m.key]; isSet && !equal(value, m.value) {
			keys = append(keys, m.key)
		}
	}
	return keys
}
