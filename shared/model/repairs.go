package model

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"
)

// This file says what an operation that has ended means for an earlier failure of the same subject. An update
// is compared by its parts: the fields that it changes, and the keys of its parameters and its context.

// NoteKeys says that an update sets the top-level keys of an object, which is the value of a field. It keeps
// checksums, because a key may be long or a secret, and one for all the keys beyond the first few.
func (o *Operation) NoteKeys(field string, object json.RawMessage) {
	const mostKeys = 32
	var byKey map[string]json.RawMessage
	// What is absent has no keys.
	_ = json.Unmarshal(object, &byKey)
	keys := slices.Sorted(maps.Keys(byKey))
	if len(keys) > mostKeys {
		keys = append(keys[:mostKeys], strings.Join(keys[mostKeys:], "\n"))
	}
	for _, key := range keys {
		o.Work.Keys = append(o.Work.Keys, fmt.Sprintf("%s/%x", field, crc32.ChecksumIEEE([]byte(key))))
	}
}

// WishedAt returns when the operation's request was first sent.
func (o *Operation) WishedAt() time.Time { return cmp.Or(o.Work.WishedAt, o.CreatedAt) }

// Covers reports whether the operation asked for all that is left of what the failure asked for. It then repairs
// that, or takes its place.
func (o *Operation) Covers(failure *Operation) bool {
	switch {
	case o.RetryOf == failure.ID:
		return true
	case o.Type != failure.Type || o.ResourceKind != failure.ResourceKind:
		return false
	case o.Type == Create:
		return o.Proxied || o.ResourceName == failure.ResourceName
	case o.Type == Delete:
		return true
	case o.repeatsOlderThan(failure):
		return false
	case failure.Change.Fields == nil && o.ResourceKind == Instances:
		// Nothing is known of what it asked for.
		return len(o.mainParts()) > 0
	}
	return !slices.ContainsFunc(failure.openParts(), func(part string) bool { return !o.sets(part) })
}

// Overtake is for an operation that has succeeded and does not cover the failure. It marks the failure if that
// would undo some of its work, and reports whether it has.
func (o *Operation) Overtake(failure *Operation) bool {
	var settled []string
	switch {
	case failure.Type == Delete:
		// Someone has gone on using it.
		isInUse := o.ResourceKind == Bindings || len(o.mainParts()) > 0
		if !isInUse || failure.Overtaken || failure.ResourceKind != Instances || o.repeatsOlderThan(failure) {
			return false
		}
	case failure.Type == Update && o.Type == Update && !o.repeatsOlderThan(failure):
		settled = slices.DeleteFunc(append(failure.openParts(), "name"), func(part string) bool {
			return !o.sets(part) || !failure.sets(part) || part == "labels" || part == "context"
		})
		if len(settled) == 0 {
			return false
		}
	default:
		return false
	}
	failure.Overtaken = true
	failure.Settled = Distinct(append(failure.Settled, settled...))
	failure.spareRunningStep()
	return true
}

// repeatsOlderThan reports whether the operation retries a request that the failure's has followed.
func (o *Operation) repeatsOlderThan(failure *Operation) bool {
	return o.RetryOf != "" && o.WishedAt().Before(failure.WishedAt())
}

func (o *Operation) sets(part string) bool {
	return slices.Contains(o.Change.Fields, part) || slices.Contains(o.Work.Keys, part)
}

// mainParts leaves out what a label or a rename changes. The parameters count by their keys, if those are known.
func (o *Operation) mainParts() []string {
	hasKeys := slices.ContainsFunc(o.Work.Keys, func(key string) bool { return strings.HasPrefix(key, "parameters/") })
	return slices.DeleteFunc(slices.Concat(o.Change.Fields, o.Work.Keys), func(part string) bool {
		return part == "labels" || part == "name" || part == "context" || (part == "parameters" && hasKeys)
	})
}

// openParts returns what must still be set to repair a failed update.
func (o *Operation) openParts() []string {
	parts := o.mainParts()
	if len(parts) == 0 {
		parts = slices.Clone(o.Change.Fields)
	}
	return slices.DeleteFunc(parts, func(part string) bool { return slices.Contains(o.Settled, part) })
}
