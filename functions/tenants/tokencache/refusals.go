package tokencache

import (
	"context"
	"crypto/subtle"
	"errors"
	"slices"
	"time"

	"servicemanager/shared/model"
)

// An issuer may block our address if one program keeps sending it an old secret. So what it has refused or put off
// is answered from here for a while. That holds for the same request with the same secret only, and is kept apart
// from the tokens. So no wrong secret can keep a right one from the issuer, or push its token out.

const (
	// refusalLife is short, because an admin may be just about to make the secret a right one.
	refusalLife = 10 * time.Second
	// maxRefusals is how many refused secrets of one client are remembered.
	maxRefusals = 8
)

// refused is what the issuer has answered in place of a token. It has a Refusal, or else the issuer was busy.
type refused struct {
	Proof       []byte    `json:"proof"`
	Until       time.Time `json:"until"`
	Status      int       `json:"status,omitempty"`
	Refusal     *Refusal  `json:"refusal,omitempty"`
	Description string    `json:"description,omitempty"`
	RetryAt     time.Time `json:"retry_at,omitzero"`
}

func (r refused) end() time.Time { return r.Until }

func (r refused) err() error {
	if r.Refusal == nil {
		return &model.Error{Code: model.Unavailable, Description: r.Description, RetryAt: r.RetryAt}
	}
	r.Refusal.Status = r.Status
	r.Refusal.RetryAt = r.RetryAt
	return r.Refusal
}

// refusedBy returns what to remember of an error. It reports false for one that says nothing about the next request.
func refusedBy(err error) (refused, bool) {
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		until := time.Now().Add(max(refusalLife, time.Until(refusal.RetryAt)))
		return refused{Until: until, Status: refusal.Status, Refusal: refusal, RetryAt: refusal.RetryAt}, true
	}
	if busy, ok := errors.AsType[*model.Error](err); ok && !busy.RetryAt.IsZero() {
		return refused{Until: busy.RetryAt, Description: busy.Description, RetryAt: busy.RetryAt}, true
	}
	return refused{}, false
}

// askUnlessRefused is ask for a request that the issuer has not just refused.
func (c Cache) askUnlessRefused(ctx context.Context, key string, request Request) (Token, error) {
	key = "refused " + key
	earlier := read[refused](ctx, c, key)
	for _, kept := range earlier {
		if subtle.ConstantTimeCompare(kept.Proof, request.proof) == 1 {
			return Token{}, kept.err()
		}
	}
	token, err := ask(ctx, c.Issuer, request)
	if newest, lasts := refusedBy(err); lasts {
		newest.Proof = request.proof
		write(ctx, c, key, slices.Insert(earlier[:min(len(earlier), maxRefusals-1)], 0, newest))
	}
	return token, err
}
