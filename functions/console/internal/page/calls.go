package page

import (
	"maps"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// Calls runs calls to the API side by side. Their results may be read once Wait has returned.
type Calls struct {
	errgroup.Group
	*Visit
}

// Calls begins a set of calls that run side by side.
func (v *Visit) Calls() *Calls { return &Calls{Visit: v} }

// List fetches one page of a collection, which is filled in once Wait has returned.
func List[T api.Entity](c *Calls, from client.Collection[T], selection client.Selection) *api.Page[T] {
	page := &api.Page[T]{}
	c.Go(func() (err error) {
		*page, err = from.List(c.Ctx, c.Client, selection)
		return err
	})
	return page
}

// NewestWith selects the newest entities whose field has a value. With a limit of zero, it counts them.
func NewestWith(field, value string, limit int) client.Selection {
	return client.Selection{Fields: []string{client.Term(field, "eq", value)}, NewestFirst: true, Limit: limit}
}

// ByID fills the map with those of the IDs that exist and that the person may know.
func ByID[T api.Entity](c *Calls, from client.Collection[T], ids ...string) map[string]T {
	result := map[string]T{}
	c.Go(func() error {
		found, err := from.ByID(c.Ctx, c.Client, ids)
		maps.Copy(result, found)
		return err
	})
	return result
}

// Pluck returns one value of each item.
func Pluck[T, V any](items []T, value func(T) V) []V {
	values := make([]V, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return values
}
