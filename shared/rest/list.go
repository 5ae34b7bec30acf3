package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strconv"

	"servicemanager/shared/draft"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/query"
	"servicemanager/shared/store"
	"servicemanager/shared/store/list"
	"servicemanager/shared/web"
)

// List serves a page of the collection.
func (res Resource) List(ctx context.Context, r *web.Request) (web.Response, error) {
	attach, err := r.Flag("attach_last_operations")
	if err := cmp.Or(err, res.checkOmit(r)); err != nil {
		return web.Response{}, err
	}
	listing, err := res.Listing(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	show := func(entities []model.Entity) ([]json.RawMessage, error) {
		return res.views(ctx, r, entities, attach)
	}
	// The draft's shapes are made by code outside this package, which gets entities of its own.
	listing.ReadOnly = res.Shape == nil
	listing.Descending, err = isDescending(r)
	if err != nil {
		return web.Response{}, err
	}
	if draft.WantsPage(r) {
		envelope, err := draft.Page(ctx, res.Engine.Store, r, listing, show)
		if err != nil {
			return web.Response{}, err
		}
		return web.JSON(http.StatusOK, envelope)
	}
	from, err := res.openToken(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	if from.position != "" {
		listing.Descending = from.descending
	}
	page, err := res.page(ctx, r, listing, from.position)
	if err != nil {
		return web.Response{}, err
	}
	items, err := show(page.Items)
	if err != nil {
		return web.Response{}, err
	}
	token, err := res.sealToken(ctx, r, pageToken{position: page.Next, descending: listing.Descending})
	return listResponse(r, token, page.Total, items), err
}

func isDescending(r *web.Request) (bool, error) {
	switch order := r.Param("order"); order {
	case "", "asc":
		return false, nil
	case "desc":
		return true, nil
	default:
		return false, model.Invalid("The parameter order must be asc, for oldest first, or desc, for newest first. "+
			"It cannot be %q.", model.Clip(order, model.MaxName))
	}
}

// listResponse writes the JSON of a page by hand, because encoding/json would validate each item again.
func listResponse(r *web.Request, token string, total *int, items []json.RawMessage) web.Response {
	response := web.Response{Status: http.StatusOK}
	size := len(token) + 64
	for _, item := range items {
		size += len(item) + 1
	}
	body := bytes.NewBuffer(make([]byte, 0, size))
	body.WriteByte('{')
	if token != "" {
		next := maps.Clone(r.Query)
		next.Set("token", token)
		response.Header = http.Header{"Link": {"<" + r.URL.Path + "?" + osb.EncodeQuery(next) + `>; rel="next"`}}
		fmt.Fprintf(body, `"token":%q,`, token)
	}
	if total != nil {
		fmt.Fprintf(body, `"num_items":%d,`, *total)
	}
	body.WriteString(`"items":[`)
	for i, item := range items {
		if i > 0 {
			body.WriteByte(',')
		}
		body.Write(item)
	}
	body.WriteString("]}")
	response.Body = body.Bytes()
	return response
}

// Listing combines the request's queries with the scope of what the caller may know.
func (res Resource) Listing(ctx context.Context, r *web.Request) (list.Listing, error) {
	var asked query.Query
	for _, text := range r.Query["fieldQuery"] {
		q, err := query.ParseFields(res.Kind, draft.FieldQuery(text))
		if err != nil {
			return list.Listing{}, err
		}
		asked = append(asked, q...)
	}
	for _, text := range r.Query["labelQuery"] {
		q, err := query.ParseLabels(draft.LabelQuery(text))
		if err != nil {
			return list.Listing{}, err
		}
		asked = append(asked, q...)
	}
	l, err := r.Caller.Listing(ctx, res.Engine.Store, res.Kind)
	l.Query = asked
	return l, err
}

func (res Resource) page(
	ctx context.Context, r *web.Request, l list.Listing, from string,
) (page list.Page, err error) {
	limit, err := PageSize(r)
	if err != nil {
		return page, err
	}
	if limit == 0 {
		page.Total, err = list.Total(ctx, res.Engine.Store, l)
		return page, err
	}
	return list.ReadPage(ctx, res.Engine.Store, l, from, limit)
}

// PageSize reads the parameter max_items.
func PageSize(r *web.Request) (int, error) {
	text := r.Param("max_items")
	if text == "" {
		return store.DefaultPageSize, nil
	}
	// A range error is ignored. Atoi then returns the largest int, which is cut to the page size below.
	limit, err := strconv.Atoi(text)
	if limit < 0 || errors.Is(err, strconv.ErrSyntax) {
		return 0, model.Errorf(model.InvalidMaxItems,
			"The parameter max_items must be a whole number from 0, not %q.", text)
	}
	return min(limit, store.MaxPageSize), nil
}
