package page

import (
	"strconv"
	"strings"
)

// PageSize is the number of rows in a list.
const PageSize = 25

// Paging holds the links below a list.
type Paging struct{ First, Previous, Next string }

// Paging takes the name of the parameter that says where the page begins, and its value for the next page. The
// API's tokens lead only forwards, so the address also carries those of the last few pages.
func (v *Visit) Paging(parameter, next string) (p Paging) {
	const trailBytes, separator = 1000, " "
	trailParameter := parameter + "-before"
	trail := strings.Fields(v.Param(trailParameter))
	// A dash stands for the first page.
	own := "-"
	if v.Param(parameter) != "" {
		own = v.Param(parameter)
		p.First = v.Here(parameter, "", trailParameter, "")
	}
	if last := len(trail) - 1; last >= 0 && p.First != "" {
		p.Previous = v.Here(parameter, trail[last], trailParameter, strings.Join(trail[:last], separator))
		if trail[last] == "-" {
			p.Previous = p.First
		}
	}
	trail = append(trail, own)
	for len(strings.Join(trail, separator)) > trailBytes {
		trail = trail[1:]
	}
	if next != "" {
		p.Next = v.Here(parameter, next, trailParameter, strings.Join(trail, separator))
	}
	return p
}

// Slice returns the part of a list that the parameter from selects, and the links to the others.
func Slice[T any](v *Visit, all []T, size int) (part []T, p Paging) {
	// A value that is no number gives the first page.
	from, _ := strconv.Atoi(v.Param("from"))
	from = min(max(from, 0), len(all))
	if from > 0 {
		p.First = v.Here("from", "")
		p.Previous = v.Here("from", strconv.Itoa(max(from-size, 0)))
	}
	if from+size < len(all) {
		p.Next = v.Here("from", strconv.Itoa(from+size))
	}
	return all[from:min(from+size, len(all))], p
}
