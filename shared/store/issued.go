package store

import (
	"context"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// IssuedTokens returns what KeepIssuedTokens has kept for a request, or nil.
func (s *Store) IssuedTokens(ctx context.Context, request string) (model.Sealed, error) {
	items, err := s.Get(ctx, layout.IssuedKey(request))
	if err != nil {
		return nil, err
	}
	return items[0].Data, nil
}

// KeepIssuedTokens keeps what the issuer has answered to a request for a token, until a time. The last write wins.
func (s *Store) KeepIssuedTokens(ctx context.Context, request string, tokens model.Sealed, until time.Time) error {
	return s.put(ctx, table.Item{Key: layout.IssuedKey(request), Data: tokens, Expires: until.Unix() + 1})
}
