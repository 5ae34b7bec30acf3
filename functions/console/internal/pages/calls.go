package pages

import (
	"maps"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// calls runs calls to the API side by side. Their results may be read once Wait has returned.
type calls struct {
	errgroup.Group
	*visit
}

func (v *visit) calls() *calls { return &calls{visit: v} }

func list[T api.Entity](c *calls, from client.Collection[T], selection client.Selection) *api.Page[T] {
	page := &api.Page[T]{}
	c.Go(func() (err error) {
		*page, err = from.List(c.ctx, c.apiClient, selection)
		return err
	})
	return page
}

// newestWith selects the newest entities whose field has a value. With a limit of zero, it counts them.
func newestWith(field, value string, limit int) client.Selection {
	return client.Selection{Fields: []string{client.Term(field, "eq", value)}, NewestFirst: true, Limit: limit}
}

// byID fills the map with those of the IDs that exist and that the person may know.
func byID[T api.Entity](c *calls, from client.Collection[T], ids ...string) map[string]T {
	result := map[string]T{}
	c.Go(func() error {
		found, err := from.ByID(c.ctx, c.apiClient, ids)
		maps.Copy(result, found)
		return err
	})
	return result
}

// pluck returns one value of each item.
func pluck[T, V any](items []T, value func(T) V) []V {
	values := make([]V, len(items))
	for i, item := range items {
		values[i] = value(item)
	}
	return values
}
