package client

import (
	"cmp"
	"context"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"servicemanager/shared/api"
)

// Collection is one of the API's lists.
type Collection[T api.Entity] struct {
	Path string
	// query goes with every read.
	query url.Values
	// terms go with every list.
	terms []string
}

// These are the collections. Bindings come without their credentials, and plans without their schemas.
var (
	Offerings    = Collection[api.Offering]{Path: "/v1/service_offerings"}
	Plans        = Collection[api.Plan]{Path: "/v1/service_plans", query: url.Values{"omit": {"schemas"}}}
	WholePlans   = Collection[api.Plan]{Path: Plans.Path}
	Operations   = Collection[api.Operation]{Path: "/v1/operations"}
	Events       = Collection[api.Event]{Path: "/v1/events"}
	Platforms    = Collection[api.Platform]{Path: "/v1/platforms", query: withOperations}
	Visibilities = Collection[api.Visibility]{Path: "/v1/visibilities"}
	Tenants      = Collection[api.Tenant]{Path: "/v1/tenants"}
	Brokers      = Collection[api.Broker]{Path: "/v1/service_brokers", query: withOperations}
	Instances    = Collection[api.Instance]{Path: "/v1/service_instances", query: withOperations}
	Bindings     = Collection[api.Binding]{
		Path:  "/v1/service_bindings",
		query: url.Values{attach: {"true"}, "omit": {"credentials"}},
	}
)

// attach embeds the last operation in a list, and shows an entity during its create.
const attach = "attach_last_operations"

var withOperations = url.Values{attach: {"true"}}

// WithOrphans returns the instances or the bindings with their orphans, which the API
// lists only if a query names that field.
func (c Collection[T]) WithOrphans() Collection[T] {
	c.terms = []string{"orphan exists"}
	return c
}

// At returns the path of one entity.
func (c Collection[T]) At(id string) string { return c.Path + "/" + url.PathEscape(id) }

// Get fetches one entity.
func (c Collection[T]) Get(ctx context.Context, client Client, id string) (T, error) {
	return Call[T](ctx, client, Request{Method: http.MethodGet, Path: c.At(id), Query: c.query})
}

// Selection says which part of a collection to list.
type Selection struct {
	// Fields and Labels hold terms, all of which must hold.
	Fields, Labels []string
	NewestFirst    bool
	// Limit is the size of the page. With zero, only the total is asked for.
	Limit int
	Token string
}

// List fetches one page.
func (c Collection[T]) List(ctx context.Context, client Client, s Selection) (api.Page[T], error) {
	query := url.Values{"max_items": {strconv.Itoa(s.Limit)}, "labelQuery": s.Labels}
	query["fieldQuery"] = slices.Concat(s.Fields, c.terms)
	maps.Copy(query, c.query)
	if s.NewestFirst {
		query.Set("order", "desc")
	}
	if s.Token != "" {
		query.Set("token", s.Token)
	}
	return Call[api.Page[T]](ctx, client, Request{Method: http.MethodGet, Path: c.Path, Query: query})
}

// All fetches everything for which the terms hold, oldest first.
func (c Collection[T]) All(ctx context.Context, client Client, terms ...string) ([]T, error) {
	all, err := c.First(ctx, client, math.MaxInt, terms...)
	return all.Items, err
}

// First fetches up to limit of those for which the terms hold, in the API's largest pages. The result has a
// token if there may be more.
func (c Collection[T]) First(ctx context.Context, client Client, limit int, terms ...string) (api.Page[T], error) {
	const largestPage = 1000
	var found api.Page[T]
	for {
		selection := Selection{Fields: terms, Limit: min(largestPage, limit-len(found.Items)), Token: found.Token}
		page, err := c.List(ctx, client, selection)
		found.Items = append(found.Items, page.Items...)
		found.Total = cmp.Or(found.Total, page.Total)
		found.Token = page.Token
		if err != nil || page.Token == "" || len(found.Items) == limit {
			return found, err
		}
	}
}

// Among fetches those whose field has one of the values, and for which the terms hold. That takes one call for
// the IDs of any page, unless they are so long that a request's line would not hold them beside the token.
func (c Collection[T]) Among(
	ctx context.Context, client Client, field string, values []string, terms ...string,
) (found []T, err error) {
	const queryBytes = 3000
	values = slices.Compact(slices.Sorted(slices.Values(values)))
	for len(values) > 0 {
		count := len(values)
		for count > 1 && len(url.QueryEscape(In(field, values[:count]))) > queryBytes {
			count /= 2
		}
		items, err := c.All(ctx, client, append(slices.Clone(terms), In(field, values[:count]))...)
		if err != nil {
			return nil, err
		}
		found = append(found, items...)
		values = values[count:]
	}
	return found, nil
}

// ByID fetches those of the IDs that exist and that the caller may know.
func (c Collection[T]) ByID(ctx context.Context, client Client, ids []string) (map[string]T, error) {
	items, err := c.Among(ctx, client, "id", ids)
	found := map[string]T{}
	for _, item := range items {
		found[item.Identifier()] = item
	}
	return found, err
}

// Term returns a term of a query, in which the value stays text.
func Term(field, operator, value string) string { return field + " " + operator + " " + quote(value) }

// In returns the term that a field has one of the values, of which there must be at least one.
func In(field string, values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = quote(value)
	}
	return field + " in (" + strings.Join(quoted, ",") + ")"
}

func quote(value string) string { return "'" + strings.ReplaceAll(value, "'", "''") + "'" }
