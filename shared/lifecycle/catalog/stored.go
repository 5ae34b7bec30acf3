package catalog

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// Cache keeps parsed catalogs by the hash of their text, so none is ever out of date. The zero value is empty.
type Cache struct {
	byHash memo.Memo[string, *osb.Catalog]
}

func (c *Cache) put(hash string, catalog *osb.Catalog, textBytes int) {
	c.byHash.Put(hash, catalog, float64(textBytes)/model.MaxCatalogBytes)
}

// keep is put for a catalog that has just been fetched. It returns the hash that the catalog is kept under.
func (c *Cache) keep(text []byte, catalog *osb.Catalog) string {
	hash := HashOf(text)
	c.put(hash, catalog, len(text))
	return hash
}

// HashOf returns the name that a catalog's text is stored and cached under.
func HashOf(text []byte) string {
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

// Stored returns the broker's stored catalog. If a refresh has just replaced it, the broker is read again.
func (r Registry) Stored(ctx context.Context, broker *model.Broker) (catalog *osb.Catalog, err error) {
	err = r.Store.Transact(ctx, func(tx *store.Tx) error {
		if err := tx.Refresh(ctx, broker); err != nil {
			return err
		}
		if broker.Catalog.Hash == "" {
			return model.Missing(model.Brokers, broker.ID)
		}
		catalog, err = r.load(ctx, broker, broker.Catalog)
		if errors.Is(err, store.ErrCatalogReplaced) {
			return store.ErrTorn
		}
		return err
	})
	return catalog, err
}

// put stores a catalog beside the broker's present one, unless it is that one.
func (r Registry) put(
	ctx context.Context, tx operation.Tx, broker *model.Broker, hash string, text []byte,
) (model.CatalogRef, error) {
	if hash == broker.Catalog.Hash {
		return broker.Catalog, nil
	}
	sealed, err := Seal(ctx, r.Vault, broker, text)
	if err != nil {
		return model.CatalogRef{}, err
	}
	return tx.PutCatalog(broker.ID, hash, sealed), nil
}

// Seal compresses a catalog and seals all of it, because it may hold a dashboard's client secret.
func Seal(ctx context.Context, v *vault.Vault, broker *model.Broker, text []byte) (model.Sealed, error) {
	var compressed bytes.Buffer
	writer := gzip.NewWriter(&compressed)
	if _, err := writer.Write(text); err != nil {
		return nil, err
	}
	if err := writer.Close(); err != nil {
		return nil, err
	}
	return v.Seal(ctx, vault.At(broker, secret.Catalog), compressed.Bytes())
}

func (r Registry) load(ctx context.Context, broker *model.Broker, ref model.CatalogRef) (*osb.Catalog, error) {
	if catalog, ok := r.Cache.byHash.Get(ref.Hash); ok {
		return catalog.For(broker), nil
	}
	text, err := Text(ctx, r.Store, r.Vault, broker, ref)
	if err != nil {
		return nil, err
	}
	catalog, err := osb.ParseStoredCatalog(text)
	if err != nil {
		return nil, err
	}
	r.Cache.put(ref.Hash, catalog, len(text))
	return catalog.For(broker), nil
}

// Text reads and opens a stored catalog.
func Text(
	ctx context.Context, s *store.Store, v *vault.Vault, broker *model.Broker, ref model.CatalogRef,
) ([]byte, error) {
	sealed, err := s.Catalog(ctx, broker.ID, ref)
	if err != nil {
		return nil, err
	}
	compressed, err := v.Open(ctx, vault.At(broker, secret.Catalog), sealed)
	if err != nil {
		return nil, err
	}
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}
