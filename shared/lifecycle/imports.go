package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/importing"
)

// ImportRecord is an entity of another installation, with its latest operation and its secrets in clear.
type ImportRecord = importing.Record

// Import writes records as they are, each whole or not at all, and calls no broker. Their parents must be stored
// already, except that a broker comes after its offerings and plans. The records cannot be used again. The
// Engine needs only its Store and its Vault.
func (e *Engine) Import(ctx context.Context, records []ImportRecord) error {
	return e.importer().Write(ctx, records)
}

// CheckImportSize returns table.ErrLimit if a record is too large for Import. The record cannot be used again.
// It writes nothing but the first key of the Engine's vault.
func (e *Engine) CheckImportSize(ctx context.Context, record ImportRecord) error {
	return e.importer().CheckSize(ctx, record)
}

// ReadImported returns what is stored under the records' IDs, in the form that Import takes.
func (e *Engine) ReadImported(ctx context.Context, records []ImportRecord) ([]ImportRecord, error) {
	return e.importer().Read(ctx, records)
}
