package tokencache

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"servicemanager/shared/store/layout"
	"servicemanager/shared/vault"
)

// This file keeps lists of the issuer's answers in the table, sealed. It only logs a failure, because the issuer
// can still be asked.

// kept is an answer that is good until its end.
type kept interface{ end() time.Time }

// placeOf ties the sealed entries to their request. It is a hash, because errors of the vault quote it.
func placeOf(key string) vault.Place {
	const kind = "tokens"
	return vault.Place{Kind: kind, ID: layout.DerivedID(kind, key), Field: "issued"}
}

// read returns the entries that are still good, the newest first.
func read[E kept](ctx context.Context, c Cache, key string) (entries []E) {
	var text []byte
	sealed, err := c.Store.IssuedTokens(ctx, key)
	if err == nil && sealed != nil {
		text, err = c.Vault.Open(ctx, placeOf(key), sealed)
	}
	if err == nil && text != nil {
		err = json.Unmarshal(text, &entries)
	}
	if err != nil {
		c.Log.WarnContext(ctx, "issuer's answers not read", "error", err)
		return nil
	}
	return slices.DeleteFunc(entries, func(e E) bool { return !time.Now().Before(e.end()) })
}

func write[E kept](ctx context.Context, c Cache, key string, entries []E) {
	var sealed []byte
	text, err := json.Marshal(entries)
	if err == nil {
		sealed, err = c.Vault.Seal(ctx, placeOf(key), text)
	}
	if err == nil {
		last := slices.MaxFunc(entries, func(a, b E) int { return a.end().Compare(b.end()) })
		err = c.Store.KeepIssuedTokens(ctx, key, sealed, last.end())
	}
	if err != nil {
		c.Log.WarnContext(ctx, "issuer's answer not kept", "error", err)
	}
}
