package pages

import (
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// pageSize is the number of rows in a list.
const pageSize = 25

// listPage is a plain list, oldest first.
type listPage[T api.Entity] struct {
	frame
	Items  []T
	Paging paging
}

// listOf serves the first page of a section. Its template has the section's name.
func listOf[T api.Entity](section string, from client.Collection[T]) handler {
	return func(v *visit) (reply, error) {
		page, err := from.List(v.ctx, v.apiClient, client.Selection{Limit: pageSize, Token: v.param("token")})
		p := &listPage[T]{
			frame:  framed(section, capitalised(section)),
			Items:  page.Items,
			Paging: v.paging("token", page.Token),
		}
		return show(section, p), err
	}
}

// paging holds the links below a list.
type paging struct{ First, Next string }

// paging takes the name of the parameter that says where the page begins, and its value for the next page.
func (v *visit) paging(parameter, next string) (p paging) {
	if v.param(parameter) != "" {
		p.First = v.here(parameter, "")
	}
	if next != "" {
		p.Next = v.here(parameter, next)
	}
	return p
}
