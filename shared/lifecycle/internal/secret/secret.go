// Package secret names the fields that the engine seals, and seals values as JSON.
package secret

import (
	"context"
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// A secret is sealed for one field of one entity, and opens nowhere else. These
// names are therefore part of the stored format, and must not change.
const (
	// Credentials are those that we send to a broker.
	Credentials = "credentials"
	// Catalog is a broker's whole catalog.
	Catalog = "catalog"
	// Parameters are those of an instance or a binding.
	Parameters = "parameters"
	// BindResult is the broker's answer to a bind, which holds the credentials.
	BindResult = "result"
	// DelegatedRequest is a platform's request that the worker will send.
	DelegatedRequest = "relayed"
	// DelegatedAnswer is the broker's answer to a delegated request.
	DelegatedAnswer = "answer"
	// UnrepeatableUpdate is the fingerprint of an update that the broker asked us not to repeat.
	UnrepeatableUpdate = "unrepeatable"
	// Request is what an operation was asked to do, apart from its parameters.
	Request = "request"
	// RequestFingerprint is the fingerprint of a body that may be sent again.
	RequestFingerprint = "fingerprint"
)

// SealJSON encodes a value and seals it.
func SealJSON[T any](ctx context.Context, v *vault.Vault, place vault.Place, value T) (model.Sealed, error) {
	text, err := model.Marshal(value)
	if err != nil {
		return nil, err
	}
	return v.Seal(ctx, place, text)
}

// OpenJSON reads what SealJSON wrote. It returns the zero value if nothing was sealed.
func OpenJSON[T any](ctx context.Context, v *vault.Vault, place vault.Place, sealed model.Sealed) (T, error) {
	var value T
	text, err := v.Open(ctx, place, sealed)
	if err != nil || text == nil {
		return value, err
	}
	err = json.Unmarshal(text, &value)
	return value, err
}
