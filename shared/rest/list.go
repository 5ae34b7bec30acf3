package rest

import (
	"bytes"
	"context"
	"encoding/base64"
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
	"servicemanager/shared/vault"
	"servicemanager/shared/web"
)

// List serves a page of the collection.
func (res Resource) List(ctx context.Context, r *web.Request) (web.Response, error) {
	attach, err := r.Flag("attach_last_operations")
	if err != nil {
		return web.Response{}, err
	}
	listing, err := res.listing(ctx, r)
	if err != nil {
		return web.Response{}, err
	}
	show := func(entities []model.Entity) ([]json.RawMessage, error) {
		return res.views(ctx, r, entities, attach)
	}
	if draft.WantsPage(r) {
		envelope, err := draft.Page(ctx, res.Store, r, listing, show)
		if err != nil {
			return web.Response{}, err
		}
		return web.JSON(http.StatusOK, envelope)
	}
	page, err := res.page(ctx, r, listing)
	if err != nil {
		return web.Response{}, err
	}
	items, err := show(page.Items)
	if err != nil {
		return web.Response{}, err
	}
	sealed, err := res.Vault.Seal(ctx, res.tokenPlace(r), []byte(page.Next))
	return listResponse(r, base64.RawURLEncoding.EncodeToString(sealed), page.Total, items), err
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

// listing combines the request's queries with the scope of what the caller may know.
func (res Resource) listing(ctx context.Context, r *web.Request) (l store.Listing, err error) {
	l.Kind = res.Kind
	for _, text := range r.Query["fieldQuery"] {
		q, err := query.ParseFields(res.Kind, draft.FieldQuery(text))
		if err != nil {
			return l, err
		}
		l.Query = append(l.Query, q...)
	}
	for _, text := range r.Query["labelQuery"] {
		q, err := query.ParseLabels(draft.LabelQuery(text))
		if err != nil {
			return l, err
		}
		l.Query = append(l.Query, q...)
	}
	l.Scope, err = r.Caller.Scope(ctx, res.Store, res.Kind)
	return l, err
}

func (res Resource) page(ctx context.Context, r *web.Request, l store.Listing) (page store.Page, err error) {
	limit := store.DefaultPageSize
	if text := r.Param("max_items"); text != "" {
		// A range error is ignored. Atoi then returns the largest int, which is cut to the page size below.
		limit, err = strconv.Atoi(text)
		if limit < 0 || errors.Is(err, strconv.ErrSyntax) {
			return page, model.Errorf(model.InvalidMaxItems,
				"The parameter max_items must be a whole number from 0, not %q.", text)
		}
	}
	from, err := res.position(ctx, r)
	if err != nil {
		return page, err
	}
	if limit == 0 {
		page.Total, err = res.Store.Total(ctx, l)
		return page, err
	}
	return res.Store.Page(ctx, l, from, min(limit, store.MaxPageSize))
}

// tokenPlace binds a page token to its list and its caller, so that it opens for no other. A token
// is sealed because the position in it may be that of an entity which the caller must not know.
func (res Resource) tokenPlace(r *web.Request) vault.Place {
	return vault.Place{Kind: res.Kind, Field: "page", ID: fmt.Sprintf("%q", r.Caller.Identity())}
}

// position opens the request's token and returns where the page starts. Without a token that is "".
func (res Resource) position(ctx context.Context, r *web.Request) (string, error) {
	invalid := model.Errorf(model.TokenInvalid,
		"The token is not one that this list gave to this caller. Start again without it.")
	sealed, err := base64.RawURLEncoding.DecodeString(r.Param("token"))
	if err != nil {
		return "", invalid
	}
	position, err := res.Vault.Open(ctx, res.tokenPlace(r), sealed)
	if errors.Is(err, vault.ErrNotAuthentic) {
		return "", invalid
	}
	return string(position), err
}
