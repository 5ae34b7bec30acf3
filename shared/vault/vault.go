// Package vault seals secrets with AES-GCM under versioned data keys, which a
// master key wraps. A process unwraps each data key once.
package vault

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"servicemanager/shared/model"
)

const (
	keyBytes = 32
	// ringLife is how long a process caches the key ring. So for this long after a
	// rotation, it may go on sealing with the previous key.
	ringLife = 15 * time.Minute
)

// ErrNotAuthentic means that data was not sealed by this vault for that place.
var ErrNotAuthentic = errors.New("sealed data is not authentic")

// MasterKey wraps data keys.
type MasterKey interface {
	Wrap(ctx context.Context, key []byte) ([]byte, error)
	Unwrap(ctx context.Context, wrapped []byte) ([]byte, error)
}

// Keeper stores the wrapped data keys.
type Keeper interface {
	KeyRing(ctx context.Context) ([]byte, error)
	// UpdateKeyRing stores what update returns, unless that is nil. A rotation also gives the new key's version.
	UpdateKeyRing(ctx context.Context, update func(old []byte) (ring []byte, rotatedTo int, err error)) error
}

// ring holds the wrapped data keys. Version n is at index n-1, and the last one seals.
type ring struct {
	Keys [][]byte `json:"keys"`
}

func parseRing(data []byte) (r ring, err error) {
	if data == nil {
		return r, nil
	}
	err = json.Unmarshal(data, &r)
	return r, err
}

// Vault is safe for concurrent use.
type Vault struct {
	master MasterKey
	keeper Keeper

	mu      sync.Mutex
	ring    ring
	readAt  time.Time
	ciphers map[uint64]cipher.AEAD
}

// New returns a vault, which makes its first data key when it first needs one.
func New(master MasterKey, keeper Keeper) *Vault {
	return &Vault{master: master, keeper: keeper, ciphers: map[uint64]cipher.AEAD{}}
}

// Place says where a secret belongs. A sealed secret that is copied to another entity or field cannot be opened there.
type Place struct {
	Kind  model.Kind
	ID    string
	Field string
}

// At names a field of an entity.
func At(e model.Entity, field string) Place { return Place{e.Kind(), e.Base().ID, field} }

func (p Place) bytes() []byte { return fmt.Appendf(nil, "%s/%s/%s", p.Kind, p.Field, p.ID) }

// Seal encrypts a secret. The result holds the key version, a nonce and the
// ciphertext. For an empty secret, the result is nil.
func (v *Vault) Seal(ctx context.Context, place Place, secret []byte) (model.Sealed, error) {
	if len(secret) == 0 {
		return nil, nil
	}
	version, err := v.currentVersion(ctx)
	if err != nil {
		return nil, err
	}
	aead, err := v.cipher(ctx, version)
	if err != nil {
		return nil, err
	}
	return aead.Seal(binary.AppendUvarint(nil, version), nil, secret, place.bytes()), nil
}

// Open undoes Seal, with whichever version of the data key the secret was sealed under.
func (v *Vault) Open(ctx context.Context, place Place, sealed model.Sealed) ([]byte, error) {
	if len(sealed) == 0 {
		return nil, nil
	}
	version, n := binary.Uvarint(sealed)
	if n <= 0 || version == 0 {
		return nil, ErrNotAuthentic
	}
	aead, err := v.cipher(ctx, version)
	if err != nil {
		return nil, err
	}
	secret, err := aead.Open(nil, nil, sealed[n:], place.bytes())
	if err != nil {
		return nil, fmt.Errorf("%s of %s %q: %w", place.Field, place.Kind.Noun(), place.ID, ErrNotAuthentic)
	}
	return secret, nil
}

// Rotate adds a data key for new secrets and returns its version. Old secrets stay readable.
func (v *Vault) Rotate(ctx context.Context) (int, error) {
	r, err := v.addKey(ctx, false)
	return len(r.Keys), err
}

// addKey stores a new data key, and returns the ring as it is afterwards. With
// onlyFirst it adds nothing to a ring that has a key, because several processes
// may find the ring empty at the same time.
func (v *Vault) addKey(ctx context.Context, onlyFirst bool) (r ring, err error) {
	key := make([]byte, keyBytes)
	// Reading from crypto/rand never fails.
	_, _ = rand.Read(key)
	wrapped, err := v.master.Wrap(ctx, key)
	if err != nil {
		return r, fmt.Errorf("wrap a data key: %w", err)
	}
	err = v.keeper.UpdateKeyRing(ctx, func(old []byte) (data []byte, rotatedTo int, err error) {
		r, err = parseRing(old)
		if err != nil || (onlyFirst && len(r.Keys) > 0) {
			return nil, 0, err
		}
		r.Keys = append(r.Keys, wrapped)
		if !onlyFirst {
			rotatedTo = len(r.Keys)
		}
		data, err = json.Marshal(r)
		return data, rotatedTo, err
	})
	if err != nil {
		return r, err
	}
	v.cacheRing(r)
	return r, nil
}

// cacheRing ignores an empty ring, because another process may add the first key at any moment.
// A ring only grows, so it also ignores one that is shorter than the cached one.
func (v *Vault) cacheRing(r ring) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if len(r.Keys) == 0 || len(r.Keys) < len(v.ring.Keys) {
		return
	}
	v.ring = r
	v.readAt = time.Now()
}

func (v *Vault) readRing(ctx context.Context) (ring, error) {
	data, err := v.keeper.KeyRing(ctx)
	if err != nil {
		return ring{}, err
	}
	r, err := parseRing(data)
	if err != nil {
		return ring{}, err
	}
	v.cacheRing(r)
	return r, nil
}

// currentVersion returns the version of the data key that seals new secrets. It makes the first key if there is none.
func (v *Vault) currentVersion(ctx context.Context) (version uint64, err error) {
	v.mu.Lock()
	r := v.ring
	fresh := time.Since(v.readAt) < ringLife
	v.mu.Unlock()
	if !fresh {
		r, err = v.readRing(ctx)
		if err != nil {
			return 0, err
		}
	}
	if len(r.Keys) == 0 {
		r, err = v.addKey(ctx, true)
		if err != nil {
			return 0, err
		}
	}
	return uint64(len(r.Keys)), nil
}

func (v *Vault) cipher(ctx context.Context, version uint64) (_ cipher.AEAD, err error) {
	v.mu.Lock()
	r := v.ring
	aead := v.ciphers[version]
	v.mu.Unlock()
	if aead != nil {
		return aead, nil
	}
	if version > uint64(len(r.Keys)) {
		// Another process may have added the key since the ring was cached.
		r, err = v.readRing(ctx)
		if err != nil {
			return nil, err
		}
	}
	if version > uint64(len(r.Keys)) {
		return nil, fmt.Errorf("no data key %d: %w", version, ErrNotAuthentic)
	}
	key, err := v.master.Unwrap(ctx, r.Keys[version-1])
	if err != nil {
		return nil, fmt.Errorf("unwrap data key %d: %w", version, err)
	}
	aead, err = newCipher(key)
	if err != nil {
		return nil, err
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.ciphers[version] = aead
	return aead, nil
}

func newCipher(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
