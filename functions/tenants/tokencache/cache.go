// Package tokencache passes client-credentials requests to the issuer, and reuses each token until shortly
// before it expires. It keeps the tokens in the table, because Lambda may give every request another process.
package tokencache

import (
	"context"
	"crypto/subtle"
	"log/slog"
	"slices"
	"time"

	"golang.org/x/sync/singleflight"

	"servicemanager/shared/store"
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

func (e entry) end() time.Time { return e.ReuseUntil }

// Get returns a token for the request. It returns a *Refusal if the issuer has refused.
func (c Cache) Get(ctx context.Context, request Request) (Token, error) {
	key := c.Realm + " " + request.subject
	if request.proof == nil {
		return c.askUnlessRefused(ctx, key, request)
	}
	token, err, _ := c.Flights.Do(key+" "+string(request.proof), func() (any, error) {
		return c.reuseOrAsk(ctx, key, request)
	})
	return token.(Token), err
}

func (c Cache) reuseOrAsk(ctx context.Context, key string, request Request) (Token, error) {
	entries := read[entry](ctx, c, key)
	for _, kept := range entries {
		if subtle.ConstantTimeCompare(kept.Proof, request.proof) == 1 {
			return kept.Token, nil
		}
	}
	token, err := c.askUnlessRefused(ctx, key, request)
	if err != nil || !token.ExpiresAt.After(time.Now()) {
		return token, err
	}
	// A token that lasts under two minutes is reused for half its life.
	margin := min(endOfLife, time.Until(token.ExpiresAt)/2)
	newest := entry{Proof: request.proof, Token: token, ReuseUntil: token.ExpiresAt.Add(-margin)}
	write(ctx, c, key, slices.Insert(entries[:min(len(entries), maxSecrets-1)], 0, newest))
	return token, nil
}
