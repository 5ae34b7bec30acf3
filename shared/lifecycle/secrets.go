package lifecycle

import (
	"context"
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// The fields that secrets are sealed for. They are part of the stored format.
const (
	credentialsField  = "credentials"
	catalogField      = "catalog"
	parametersField   = "parameters"
	resultField       = "result"
	relayedField      = "relayed"
	answerField       = "answer"
	unrepeatableField = "unrepeatable"
	fingerprintField  = "fingerprint"
)

func sealJSON[T any](ctx context.Context, v *vault.Vault, place vault.Place, value T) (model.Sealed, error) {
	text, err := model.Marshal(value)
	if err != nil {
		return nil, err
	}
	return v.Seal(ctx, place, text)
}

// openJSON returns the zero value if nothing was sealed.
func openJSON[T any](ctx context.Context, v *vault.Vault, place vault.Place, sealed model.Sealed) (value T, err error) {
	text, err := v.Open(ctx, place, sealed)
	if err == nil && text != nil {
		err = json.Unmarshal(text, &value)
	}
	return value, err
}
