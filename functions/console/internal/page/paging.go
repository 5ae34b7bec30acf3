package page

import "strconv"

// PageSize is the number of rows in a list.
const PageSize = 25

// Paging holds the links below a list.
type Paging struct{ First, Next string }

// Paging takes the name of the parameter that says where the page begins, and its value for the next page.
func (v *Visit) Paging(parameter, next string) (p Paging) {
	if v.Param(parameter) != "" {
		p.First = v.Here(parameter, "")
	}
	if next != "" {
		p.Next = v.Here(parameter, next)
	}
	return p
}

// Slice returns the part of a list that the parameter from selects, and the links to the others.
func Slice[T any](v *Visit, all []T, size int) ([]T, Paging) {
	// A value that is no number gives the first page.
	from, _ := strconv.Atoi(v.Param("from"))
	from = min(max(from, 0), len(all))
	next := ""
	if from+size < len(all) {
		next = strconv.Itoa(from + size)
	}
	return all[from:min(from+size, len(all))], v.Paging("from", next)
}
