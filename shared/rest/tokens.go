package rest

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/vault"
	"servicemanager/shared/web"
)

// pageToken says where a list goes on, and in which order. The zero value stands for no token.
type pageToken struct {
	position   string
	descending bool
}

// descendingMark stands before the position in a token of a list that has the newest first. A position
// begins with a digit, so a token of a release that had only one order is read as it was meant.
const descendingMark = "<"

// tokenPlace binds a page token to its list and its caller, so that it opens for no other. A token
// is sealed because the position in it may be that of an entity which the caller must not know.
func (res Resource) tokenPlace(r *web.Request) vault.Place {
	return vault.Place{Kind: res.Kind, Field: "page", ID: fmt.Sprintf("%q", r.Caller.Identity())}
}

func (res Resource) sealToken(ctx context.Context, r *web.Request, token pageToken) (string, error) {
	if token.position == "" {
		return "", nil
	}
	text := token.position
	if token.descending {
		text = descendingMark + text
	}
	sealed, err := res.Engine.Vault.Seal(ctx, res.tokenPlace(r), []byte(text))
	return base64.RawURLEncoding.EncodeToString(sealed), err
}

// openToken reads the request's token. A request that has one need not repeat its order, but must not contradict it.
func (res Resource) openToken(ctx context.Context, r *web.Request) (token pageToken, err error) {
	if r.Param("token") == "" {
		return token, nil
	}
	invalid := model.Errorf(model.TokenInvalid,
		"The token is not one that this list gave to this caller. Start again without it.")
	sealed, err := base64.RawURLEncoding.DecodeString(r.Param("token"))
	if err != nil {
		return token, invalid
	}
	text, err := res.Engine.Vault.Open(ctx, res.tokenPlace(r), sealed)
	if errors.Is(err, vault.ErrNotAuthentic) {
		return token, invalid
	}
	token.position, token.descending = strings.CutPrefix(string(text), descendingMark)
	if order := r.Param("order"); err == nil && order != "" && (order == "desc") != token.descending {
		return token, model.Errorf(model.TokenInvalid, "The token is for the other order. Start again without it.")
	}
	return token, err
}
