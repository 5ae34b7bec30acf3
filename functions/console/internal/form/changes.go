package form

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net/url"
	"slices"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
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

// emptyValues holds what a control sends in an update once it has been emptied.
var emptyValues = map[Control]string{Text: `""`, Lines: "[]", Several: "[]", Rows: "[]", Pairs: "{}", Group: "{}"}

// Changes is Parameters for an update. It returns only the keys whose values differ from a snapshot.
// An update cannot remove a key. So an emptied field sends its empty value, and any other removal is a fault.
func (f *Form) Changes(snapshot string) (changes json.RawMessage, ok bool) {
	parameters, ok := f.Parameters()
	if !ok {
		return nil, false
	}
	differing, removed := compare(snapshot, parameters)
	for _, key := range removed {
		field := f.fieldFor(key)
		if empty := emptyValues[field.Control]; empty != "" && field != f.Root {
			differing = append(differing, member{key: key, value: gjson.Parse(empty)})
			continue
		}
		field.fault("An update cannot remove the parameter %q. Give it a value.", model.Clip(key, maxLabelBytes))
		ok = false
	}
	return objectOf(differing), ok
}

// fieldFor returns the field in which a top-level key is written. That is the root if no other has it.
func (f *Form) fieldFor(key string) *Field {
	for _, field := range f.Root.Fields {
		// The field for the other keys is the last.
		if field.isRest || field.node.key == key {
			return field
		}
	}
	return f.Root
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
