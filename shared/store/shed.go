package store

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// Shed frees the memory that an entity's labels take, if they are many. It is for a caller who holds
// many entities, and looks at no labels. Such an entity can be saved or deleted only after Restore.
func Shed(e model.Entity) {
	if meta := e.Base(); layout.IsWide(meta.Labels) && meta.Exists() {
		meta.Labels = nil
		meta.Stored.Body = nil
	}
}

// HasLabels also holds for an entity whose labels have been shed.
func HasLabels(e model.Entity) bool {
	meta := e.Base()
	return len(meta.Labels) > 0 || (meta.Exists() && meta.Stored.Body == nil)
}

// Restore reads again what Shed has freed, and sheds the entity once the transaction has committed. If it has
// changed since it was read, the transaction fails with ErrStale. It reports whether all is well.
func (tx *Tx) Restore(ctx context.Context, e model.Entity) bool {
	meta := e.Base()
	tx.OnCommit(func() { Shed(e) })
	if !meta.Exists() || meta.Stored.Body != nil {
		return true
	}
	whole := e.Kind().New(meta.ID)
	err := tx.store.Load(ctx, whole)
	if err == nil && whole.Base().Stored.Rev != meta.Stored.Rev {
		err = ErrStale
	}
	if err != nil {
		tx.err = err
		return false
	}
	meta.Labels = whole.Base().Labels
	meta.Stored = whole.Base().Stored
	return true
}
