package resource

import (
	"context"
	"encoding/json"

	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// StoredParameters returns what was sent through the API, with successful updates merged in, or nil.
func StoredParameters(ctx context.Context, v *vault.Vault, r model.Resource) (json.RawMessage, error) {
	return v.Open(ctx, vault.At(r, secret.Parameters), r.Common().Parameters)
}

// parameters are a caller's own JSON object, by its top-level keys.
type parameters map[string]json.RawMessage

// MergeParameters returns the stored parameters after an update. As in OSB, the update
// replaces the top-level keys that it names.
func MergeParameters(ctx context.Context, v *vault.Vault, instance *model.Instance, update []byte) ([]byte, error) {
	merged, err := secret.OpenJSON[parameters](ctx, v, vault.At(instance, secret.Parameters), instance.Parameters)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(update, &merged); err != nil {
		return nil, err
	}
	text, err := model.Marshal(merged)
	if len(text) > model.MaxValueBytes {
		return nil, model.Invalid("With those sent before, the parameters would have %d bytes; the limit is %d KiB.",
			len(text), model.MaxValueBytes>>10)
	}
	return text, err
}
