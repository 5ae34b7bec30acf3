package store

import (
	"context"
	"errors"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// ErrCatalogReplaced means that a refresh removed the catalog after its broker was read.
var ErrCatalogReplaced = errors.New("the catalog was replaced")

// PutCatalog stores a broker's sealed catalog under the hash of its text.
func (tx *Tx) PutCatalog(brokerID, hash string, sealed model.Sealed) model.CatalogRef {
	ref := model.CatalogRef{Hash: hash, Spread: true}
	for chunk := range slices.Chunk(sealed, layout.PartBytes) {
		item := table.Item{Key: layout.ChunkKey(brokerID, ref, ref.Chunks), Data: chunk}
		tx.extra = append(tx.extra, table.Action{Item: item})
		ref.Chunks++
	}
	return ref
}

// DeleteCatalog removes a stored catalog. It does nothing for the zero reference.
func (tx *Tx) DeleteCatalog(brokerID string, ref model.CatalogRef) {
	for _, key := range layout.ChunkKeys(brokerID, ref) {
		tx.extra = append(tx.extra, table.Action{Verb: table.Delete, Item: table.Item{Key: key}})
	}
}

// Catalog reads what PutCatalog stored.
func (s *Store) Catalog(ctx context.Context, brokerID string, ref model.CatalogRef) (model.Sealed, error) {
	chunks, err := s.Get(ctx, layout.ChunkKeys(brokerID, ref)...)
	var sealed model.Sealed
	for _, chunk := range chunks {
		if !chunk.Exists() {
			return nil, ErrCatalogReplaced
		}
		sealed = append(sealed, chunk.Data...)
	}
	return sealed, err
}
