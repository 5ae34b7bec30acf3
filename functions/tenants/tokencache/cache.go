// Package tokencache passes client-credentials requests to the issuer, and reuses each token until shortly
// before it expires. It keeps the tokens in the table, because Lambda may give every request another process.
package tokencache

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sync/singleflight"

	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/vault"
)

const (
	// endOfLife is the time before a token's expiry in which it is not handed out again.
	endOfLife = time.Minute
	// maxSecrets is how many secrets of one client have a token each. A client has several while they are rotated.
	maxSecrets = 3
)

// Flights lets equal requests that are in one process at the same time share an answer. The zero value is ready.
type Flights = singleflight.Group

// Cache is safe for concurrent use.
type Cache struct {
	Issuer Issuer
	// Realm stands for the settings that a token must fit. One that was kept in another realm is not handed out.
	Realm   string
	Store   *store.Store
	Vault   *vault.Vault
	Log     *slog.Logger
	Flights *Flights
}

// entry is a token and the proof of the secret that it was issued for. The proof is sealed
// with it, and is no part of the key, because a bare hash would let someone guess a weak secret.
type entry struct {
	Proof      []byte    `json:"proof"`
	Token      Token     `json:"token"`
	ReuseUntil time.Time `json:"reuse_until"`
}

func (e entry) isSpent() bool { return !time.Now().Before(e.ReuseUntil) }

// Get returns a token for the request. It returns a *Refusal if the issuer has refused.
func (c Cache) Get(ctx context.Context, request Request) (Token, error) {
	if request.proof == nil {
		return ask(ctx, c.Issuer, request)
	}
	key := c.Realm + " " + request.subject
	token, err, _ := c.Flights.Do(key+" "+string(request.proof), func() (any, error) {
		return c.reuseOrAsk(ctx, key, request)
	})
	return token.(Token), err
}

// reuseOrAsk only logs a failure of the table, because the issuer can still be asked.
func (c Cache) reuseOrAsk(ctx context.Context, key string, request Request) (Token, error) {
	entries, err := c.read(ctx, key)
	if err != nil {
		c.Log.WarnContext(ctx, "kept tokens not read", "error", err)
	}
	for _, kept := range entries {
		if subtle.ConstantTimeCompare(kept.Proof, request.proof) == 1 {
			return kept.Token, nil
		}
	}
	token, err := ask(ctx, c.Issuer, request)
	if err != nil || !token.ExpiresAt.After(time.Now()) {
		return token, err
	}
	// A token that lasts under two minutes is reused for half its life.
	margin := min(endOfLife, time.Until(token.ExpiresAt)/2)
	newest := entry{Proof: request.proof, Token: token, ReuseUntil: token.ExpiresAt.Add(-margin)}
	entries = slices.Insert(entries[:min(len(entries), maxSecrets-1)], 0, newest)
	if err := c.write(ctx, key, entries); err != nil {
		c.Log.WarnContext(ctx, "token not kept", "error", err)
	}
	return token, nil
}

// placeOf ties the sealed entries to their request. It is a hash, because errors of the vault quote it.
func placeOf(key string) vault.Place {
	const kind = "tokens"
	return vault.Place{Kind: kind, ID: layout.DerivedID(kind, key), Field: "issued"}
}

// read returns the entries that may still be reused, the newest first.
func (c Cache) read(ctx context.Context, key string) (entries []entry, err error) {
	sealed, err := c.Store.IssuedTokens(ctx, key)
	if err != nil || sealed == nil {
		return nil, err
	}
	text, err := c.Vault.Open(ctx, placeOf(key), sealed)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &entries); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(entries, entry.isSpent), nil
}

func (c Cache) write(ctx context.Context, key string, entries []entry) error {
	text, err := json.Marshal(entries)
	if err != nil {
		return err
	}
	sealed, err := c.Vault.Seal(ctx, placeOf(key), text)
	if err != nil {
		return err
	}
	last := slices.MaxFunc(entries, func(a, b entry) int { return a.ReuseUntil.Compare(b.ReuseUntil) })
	return c.Store.KeepIssuedTokens(ctx, key, sealed, last.ReuseUntil)
}
