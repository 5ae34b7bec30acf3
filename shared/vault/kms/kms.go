// Package kms is the vault's master key in AWS KMS.
package kms

import (
	"context"

	"github.com/aws/aws-sdk-go-v2/service/kms"
)

// encryptionContext shows in CloudTrail. It must never change, because KMS
// unwraps a key only with the context that the key was wrapped with.
var encryptionContext = map[string]string{"purpose": "service-manager-data-key"}

// Key implements vault.MasterKey.
type Key struct {
	Client *kms.Client
	ID     string
}

// Wrap implements vault.MasterKey.
func (k Key) Wrap(ctx context.Context, key []byte) ([]byte, error) {
	out, err := k.Client.Encrypt(ctx, &kms.EncryptInput{
		KeyId:             &k.ID,
		Plaintext:         key,
		EncryptionContext: encryptionContext,
	})
	if err != nil {
		return nil, err
	}
	return out.CiphertextBlob, nil
}

// Unwrap implements vault.MasterKey.
func (k Key) Unwrap(ctx context.Context, wrapped []byte) ([]byte, error) {
	out, err := k.Client.Decrypt(ctx, &kms.DecryptInput{
		KeyId:             &k.ID,
		CiphertextBlob:    wrapped,
		EncryptionContext: encryptionContext,
	})
	if err != nil {
		return nil, err
	}
	return out.Plaintext, nil
}
