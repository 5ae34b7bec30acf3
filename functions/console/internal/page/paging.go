package page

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
