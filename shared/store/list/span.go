package list

import (
	"math"
	"strings"

	"servicemanager/shared/query"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Span is a range of positions, and the direction in which it is read. Both bounds are inclusive,
// and an empty one means none.
type Span struct {
	From, To   string
	Descending bool
}

// spanOf returns what is left of a listing from a position on. It leaves out what the bounds on created_at exclude.
func spanOf(l Listing, start string) Span {
	s := Span{Descending: l.Descending}
	if created, isBounded := periodOf(l.predicates(), "created_at"); isBounded {
		s.From = created.From
		s.To = created.To
	}
	switch {
	case start == "":
	case !s.Descending:
		s.From = max(s.From, start)
	case s.To == "" || start < s.To:
		s.To = start
	}
	return s
}

// IsEmpty reports whether no position is left.
func (s Span) IsEmpty() bool { return s.To != "" && s.From > s.To }

func (s Span) holds(position string) bool { return table.Range{From: s.From, To: s.To}.Holds(position) }

// compare orders two positions as they are read.
func (s Span) compare(a, b string) int {
	if s.Descending {
		return strings.Compare(b, a)
	}
	return strings.Compare(a, b)
}

// start is the bound at which reading begins.
func (s Span) start() string {
	if s.Descending {
		return s.To
	}
	return s.From
}

// After returns the part of the span that is read after a position.
func (s Span) After(position string) Span {
	if s.Descending {
		s.To = layout.Predecessor(position)
	} else {
		s.From = layout.Successor(position)
	}
	return s
}

// maxQueryBytes bounds the memory that the entries of one query take.
const maxQueryBytes = 1 << 20

// In returns the query for the first entries of the span in a partition.
func (s Span) In(partition string, limit int) table.Range {
	return table.Range{
		Partition:  partition,
		From:       s.From,
		To:         s.To,
		Descending: s.Descending,
		Limit:      limit,
		MaxBytes:   maxQueryBytes,
	}
}

// periodOf returns the span of the sort keys that begin with a time which the query allows for a
// field. It reports false if the query would also match a null in the field.
func periodOf(q query.Query, field string) (period Span, isBounded bool) {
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
	period.From = layout.SortableMicros(earliest)
	// A time that is too early or too late to be written is stored as the nearest that can be.
	if end := layout.SortableMicros(max(latest, 0) + 1); end != layout.SortableMicros(math.MaxInt64) {
		period.To = end
	}
	return period, isBounded
}
