package store

import (
	"math"
	"strings"
	"unicode/utf8"

	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

// span is a range of positions, and the direction in which it is read. Both bounds are inclusive,
// and an empty one means none.
type span struct {
	from, to   string
	descending bool
}

// spanOf returns what is left of a listing from a position on. It leaves out what the bounds on created_at exclude.
func spanOf(l Listing, start string) span {
	s := span{descending: l.Descending}
	if created, isBounded := periodOf(l.predicates(), "created_at"); isBounded {
		s.from = created.from
		s.to = created.to
	}
	switch {
	case start == "":
	case !s.descending:
		s.from = max(s.from, start)
	case s.to == "" || start < s.to:
		s.to = start
	}
	return s
}

func (s span) isEmpty() bool { return s.to != "" && s.from > s.to }

func (s span) holds(position string) bool { return table.Range{From: s.from, To: s.to}.Holds(position) }

// compare orders two positions as they are read.
func (s span) compare(a, b string) int {
	if s.descending {
		return strings.Compare(b, a)
	}
	return strings.Compare(a, b)
}

// start is the bound at which reading begins.
func (s span) start() string {
	if s.descending {
		return s.to
	}
	return s.from
}

// after returns the part of the span that is read after a position.
func (s span) after(position string) span {
	if s.descending {
		s.to = predecessor(position)
	} else {
		s.from = successor(position)
	}
	return s
}

// maxQueryBytes bounds the memory that the entries of one query take.
const maxQueryBytes = 1 << 20

func (s span) in(partition string, limit int) table.Range {
	return table.Range{
		Partition:  partition,
		From:       s.from,
		To:         s.to,
		Descending: s.descending,
		Limit:      limit,
		MaxBytes:   maxQueryBytes,
	}
}

// successor is the first sort key after a position.
func successor(position string) string { return position + "\x00" }

// predecessor is a sort key just before a position. No ID ends in a NUL, so its last character can be lowered.
func predecessor(position string) string {
	last, size := utf8.DecodeLastRuneInString(position)
	lower := last - 1
	for lower > 0 && !utf8.ValidRune(lower) {
		lower--
	}
	return position[:len(position)-size] + string(lower) + string(utf8.MaxRune)
}

// periodOf returns the span of the sort keys that begin with a time which the query allows for a
// field. It reports false if the query would also match a null in the field.
func periodOf(q query.Query, field string) (period span, isBounded bool) {
	var earliest int64
	// One is added to the latest below.
	var latest int64 = math.MaxInt64 - 1
	for _, p := range q {
		if p.Label || p.Key != field {
			continue
		}
		switch p.Operator {
		case query.Gt, query.Ge:
			earliest = max(earliest, p.Values[0].Number)
		case query.Lt, query.Le:
			latest = min(latest, p.Values[0].Number)
		case query.Eq:
			earliest = max(earliest, p.Values[0].Number)
			latest = min(latest, p.Values[0].Number)
		case query.Exists:
		default:
			continue
		}
		isBounded = true
	}
	period.from = sortableMicros(earliest)
	// A time that is too early or too late to be written is stored as the nearest that can be.
	if end := sortableMicros(max(latest, 0) + 1); end != sortableMicros(math.MaxInt64) {
		period.to = end
	}
	return period, isBounded
}
