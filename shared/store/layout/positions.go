package layout

import (
	"strconv"
	"time"
	"unicode/utf8"

	"servicemanager/shared/model"
)

// TimeWidth is how many digits a time has in a sort key.
const TimeWidth = 17

// SortableTime writes a time in TimeWidth digits, which sort as the times do.
func SortableTime(t time.Time) string { return SortableMicros(t.UnixMicro()) }

// SortableMicros is SortableTime for microseconds since 1970. It takes the nearest time that it can write.
func SortableMicros(micros int64) string {
	// The added 1 stands before the digits, which keeps their leading zeros.
	const leadingOne = 1e17
	return strconv.FormatInt(leadingOne+min(max(micros, 0), leadingOne-1), 10)[1:]
}

// Position is an entity's sort key in every index. It orders by creation time, and then by ID.
func Position(meta *model.Meta) string { return SortableTime(meta.CreatedAt) + meta.ID }

// IDAt returns the ID in a position.
func IDAt(position string) string { return position[TimeWidth:] }

// Successor is the first sort key after a position.
func Successor(position string) string { return position + "\x00" }

// Predecessor is a sort key just before a position. No ID ends in a NUL, so its last character can be lowered.
func Predecessor(position string) string {
	last, size := utf8.DecodeLastRuneInString(position)
	lower := last - 1
	for lower > 0 && !utf8.ValidRune(lower) {
		lower--
	}
	return position[:len(position)-size] + string(lower) + string(utf8.MaxRune)
}

// ShardAt picks one of n shards. The microseconds of a time are as good as random for that.
func ShardAt(t time.Time, n int) int { return int(uint64(t.UnixMicro()) % uint64(n)) }
