package list

import (
	"slices"

	"servicemanager/shared/model"
)

// Entry is an entity that an index names. Only its record can show whether it belongs to a listing.
type Entry struct {
	Position string
	// weight is the size of the record in whole WeightBytes. It is zero if the index does not say.
	weight int64
	// loaded is the entity itself, if that has been read already.
	loaded model.Entity
}

// Stretch is what an index holds from the start of a span on. The zero value says nothing about it.
type Stretch struct {
	Entries []Entry
	// Reach is the last position that the stretch covers, unless it has ended and covers the whole span.
	Reach string
	Ended bool
}

func (s Stretch) isKnown() bool { return s.Ended || s.Reach != "" }

// compareReach is positive if a gets further into the span than b.
func (s Span) compareReach(a, b Stretch) int {
	rank := func(of Stretch) int {
		switch {
		case of.Ended:
			return 2
		case of.isKnown():
			return 1
		}
		return 0
	}
	if rank(a) == 1 && rank(b) == 1 {
		return s.compare(a.Reach, b.Reach)
	}
	return rank(a) - rank(b)
}

// Covers reports whether the stretch would have an entry at the position, if its index had one.
func (s Span) Covers(known Stretch, position string) bool {
	return known.Ended || (known.isKnown() && s.compare(position, known.Reach) <= 0)
}

func (s Span) has(known Stretch, position string) bool {
	_, found := slices.BinarySearchFunc(known.Entries, position, func(e Entry, position string) int {
		return s.compare(e.Position, position)
	})
	return found
}

func (s Span) sort(entries []Entry) {
	slices.SortFunc(entries, func(a, b Entry) int { return s.compare(a.Position, b.Position) })
}

// cut returns the entries of a stretch as far as another one reaches, which must not be further.
func (s Span) cut(long, short Stretch) Stretch {
	short.Entries = long.Entries
	for len(short.Entries) > 0 && !s.Covers(short, short.Entries[len(short.Entries)-1].Position) {
		short.Entries = short.Entries[:len(short.Entries)-1]
	}
	return short
}
