package store

import (
	"context"
	"errors"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// ErrCatalogReplaced means that a refresh removed the catalog after its broker was read.
var ErrCatalogReplaced = errors.New("the catalog was replaced")

// PutCatalog stores a broker's sealed catalog under the hash of its text.
func (tx *Tx) PutCatalog(brokerID, hash string, sealed model.Sealed) model.CatalogRef {
	ref := model.CatalogRef{Hash: hash, Spread: true}
	for chunk := range slices.Chunk(sealed, partBytes) {
		item := table.Item{Key: chunkKey(brokerID, ref, ref.Chunks), Data: chunk}
		tx.extra = append(tx.extra, table.Action{Item: item})
		ref.Chunks++
	}
	return ref
}

// DeleteCatalog removes a stored catalog. It does nothing for the zero reference.
func (tx *Tx) DeleteCatalog(brokerID string, ref model.CatalogRef) {
	for _, key := range chunkKeys(brokerID, ref) {
		tx.extra = append(tx.extra, table.Action{Verb: table.Delete, Item: table.Item{Key: key}})
	}
}

func chunkKeys(brokerID string, ref model.CatalogRef) []table.Key {
	keys := make([]table.Key, ref.Chunks)
	for n := range keys {
		keys[n] = chunkKey(brokerID, ref, n)
	}
	return keys
}

// Catalog reads what PutCatalog stored.
func (s *Store) Catalog(ctx context.Context, brokerID string, ref model.CatalogRef) (model.Sealed, error) {
	chunks, err := s.get(ctx, chunkKeys(brokerID, ref)...)
	var sealed model.Sealed
	for _, chunk := range chunks {
		if !chunk.Exists() {
			return nil, ErrCatalogReplaced
		}
		sealed = append(sealed, chunk.Data...)
	}
	return sealed, err
}

// KeyRing reads the vault's wrapped keys. It returns nil before the first key is made.
func (s *Store) KeyRing(ctx context.Context) ([]byte, error) {
	items, err := s.get(ctx, keyRingKey)
	if err != nil {
		return nil, err
	}
	return items[0].Data, nil
}

// UpdateKeyRing replaces the wrapped keys with what update returns, unless that is nil.
// It calls update again if another process has changed the keys in the meantime.
func (s *Store) UpdateKeyRing(ctx context.Context, update func(old []byte) ([]byte, error)) error {
	return s.Transact(ctx, func(tx *Tx) error {
		items, err := s.get(ctx, keyRingKey)
		if err != nil {
			return err
		}
		data, err := update(items[0].Data)
		if data != nil {
			tx.extra = append(tx.extra, table.Action{
				Item: table.Item{Key: keyRingKey, Rev: newRev(), Data: data},
				If:   table.Condition{Absent: !items[0].Exists(), Rev: items[0].Rev},
			})
		}
		return err
	})
}
