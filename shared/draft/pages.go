package draft

import (
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"strconv"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/web"
)

// Envelope is a numbered page. Platforms and brokers repeat the items under their own names.
type Envelope struct {
	TotalResults int               `json:"total_results"`
	TotalPages   int               `json:"total_pages"`
	NextURL      string            `json:"next_url"`
	PrevURL      string            `json:"prev_url"`
	Items        []json.RawMessage `json:"items"`
	Platforms    []json.RawMessage `json:"platforms,omitzero"`
	Brokers      []json.RawMessage `json:"brokers,omitzero"`
}

// WantsPage reports whether a list request selects the draft's envelope.
func WantsPage(r *web.Request) bool { return r.Query.Has("page") || r.Query.Has("pageSize") }

// Page returns a numbered page. It has to read all the pages before that one, so it cannot reach
// beyond store.ReadBound entities.
func Page(
	ctx context.Context, s *store.Store, r *web.Request, l list.Listing,
	show func([]model.Entity) ([]json.RawMessage, error),
) (page Envelope, err error) {
	number, err := positiveParam(r, "page", 1)
	if err != nil {
		return page, err
	}
	size, err := positiveParam(r, "pageSize", store.DefaultPageSize)
	if err != nil {
		return page, err
	}
	size = min(size, store.MaxPageSize)
	entities, total, err := readPage(ctx, s, l, min(number-1, store.ReadBound)*size, size)
	if err != nil {
		return page, err
	}
	page.TotalResults = total
	page.TotalPages = (total + size - 1) / size
	link := func(number int) string {
		query := maps.Clone(r.Query)
		query.Set("page", strconv.Itoa(number))
		query.Set("pageSize", strconv.Itoa(size))
		return (&url.URL{Path: r.URL.Path, RawQuery: query.Encode()}).String()
	}
	if number < page.TotalPages {
		page.NextURL = link(number + 1)
	}
	if number > 1 {
		page.PrevURL = link(number - 1)
	}
	page.Items, err = show(entities)
	switch l.Kind {
	case model.Platforms:
		page.Platforms = page.Items
	case model.Brokers:
		page.Brokers = page.Items
	default:
	}
	return page, err
}

// readPage returns up to size entities that follow the first skip, and the total of the listing.
func readPage(
	ctx context.Context, s *store.Store, l list.Listing, skip, size int,
) (entities []model.Entity, total int, err error) {
	counted, err := list.Total(ctx, s, l)
	if err != nil {
		return nil, 0, err
	}
	if counted != nil && skip >= *counted {
		return nil, *counted, nil
	}
	bytes := 0
	next, err := list.Walk(ctx, s, l, "", skip+size, func(e model.Entity) bool {
		skip--
		if skip < 0 {
			entities = append(entities, e)
			bytes += len(e.Base().Stored.Body)
		}
		return len(entities) < size && bytes <= store.PageBytes
	})
	switch {
	case err != nil:
		return nil, 0, err
	case bytes > store.PageBytes:
		return nil, 0, model.Invalid(
			"The page is over the limit of %d MiB. Ask for a smaller pageSize.", store.PageBytes>>20)
	case counted == nil || (next != "" && len(entities) < size):
		return nil, 0, model.Invalid(
			"Numbered pages end at the limit of %d entities examined. Page with token instead.", store.ReadBound)
	}
	return entities, *counted, nil
}

func positiveParam(r *web.Request, name string, fallback int) (int, error) {
	if r.Param(name) == "" {
		return fallback, nil
	}
	n, err := strconv.Atoi(r.Param(name))
	if err != nil || n < 1 {
		return 0, model.Invalid("The parameter %s must be a whole number from 1.", name)
	}
	return n, nil
}
