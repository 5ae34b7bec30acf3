package refdump

import (
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"fmt"
)

// The reference encrypts with AES-256-GCM, and writes the nonce before the ciphertext. Its setting opens the
// one row of the table safe, and that holds the key of every other secret.

const keyBytes = 32

func cipherOfKey(key string) (cipher.AEAD, error) {
	if len(key) != keyBytes {
		return nil, fmt.Errorf("the key has %d bytes, and the reference's storage.encryption_key has %d",
			len(key), keyBytes)
	}
	block, err := aes.NewCipher([]byte(key))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// decrypt replaces each secret with its clear text.
func (r *reading) decrypt(outer cipher.AEAD) error {
	if len(r.safe) != 1 {
		return fmt.Errorf("the dump is damaged: its table safe has %d rows, and must have one", len(r.safe))
	}
	key, err := outer.Open(nil, nil, r.safe[0], nil)
	if err != nil {
		return errors.New("the key is wrong: it does not open the dump. " +
			"SM_IMPORT_KEY must be the reference's storage.encryption_key")
	}
	inner, err := cipherOfKey(string(key))
	if err != nil {
		return errors.New("the dump is damaged: its table safe holds no key")
	}
	var unopened []string
	open := func(noun string, row Common, secrets ...*[]byte) {
		for _, secret := range secrets {
			if len(*secret) == 0 {
				continue
			}
			text, err := inner.Open(nil, nil, *secret, nil)
			if err != nil {
				unopened = append(unopened, fmt.Sprintf("a secret of the %s %q cannot be decrypted", noun, row.ID))
			}
			*secret = text
		}
	}
	for _, platform := range r.Platforms {
		open("platform", platform.Common, &platform.Current.Secret, &platform.Old.Secret)
	}
	for _, broker := range r.Brokers {
		open("service broker", broker.Common, &broker.Basic.Secret, &broker.TLSKey)
	}
	for _, login := range r.AgentLogins {
		open("agent's credentials", login.Common, &login.Current.Secret, &login.Old.Secret)
	}
	for _, binding := range r.Bindings {
		open("service binding", binding.Common, &binding.Credentials)
	}
	return damage(unopened)
}
