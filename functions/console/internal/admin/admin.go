// Package admin has the pages for admins and readers: attention, brokers, platforms, visibilities and tenants.
package admin

import (
	"embed"

	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

//go:embed templates
var files embed.FS

var templates = parts.Templates.With(files)

// listPage is a plain list, oldest first.
type listPage[T api.Entity] struct {
	page.Frame
	Items  []T
	Paging page.Paging
}

// readList reads the first page of a section.
func readList[T api.Entity](v *page.Visit, section string, from client.Collection[T]) (*listPage[T], error) {
	listed, err := from.List(v.Ctx, v.Client, client.Selection{Limit: page.PageSize, Token: v.Param("token")})
	return &listPage[T]{
		Frame:  page.Framed(section, page.Capitalised(section)),
		Items:  listed.Items,
		Paging: v.Paging("token", listed.Token),
	}, err
}
