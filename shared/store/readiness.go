package store

import (
	"context"
	"sync/atomic"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// This file tells whether the table is fit to be served: whether it is whole, and whether it takes writes.

// belief is something that was found true, and is not checked again for a time.
type belief struct{ until atomic.Pointer[time.Time] }

func (b *belief) holds() bool {
	until := b.until.Load()
	return until != nil && time.Now().Before(*until)
}

func (b *belief) keepUntil(until time.Time) { b.until.Store(&until) }

func (b *belief) end() { b.until.Store(nil) }

// ImportStage says how far an import into the table is.
type ImportStage string

// These are the stages. An import before format 3 has left no mark, and counts as NoImport.
const (
	NoImport         ImportStage = ""
	ImportUnfinished ImportStage = "unfinished"
	ImportFinished   ImportStage = "finished"
)

// ImportNotice is how long a running process may take to notice that an import has begun.
const ImportNotice = 10 * time.Second

// ImportStage reads what SetImportStage has stored.
func (s *Store) ImportStage(ctx context.Context) (ImportStage, error) {
	items, err := s.Get(ctx, layout.ImportKey)
	if err != nil {
		return NoImport, err
	}
	return ImportStage(items[0].Data), nil
}

// SetImportStage marks the table before an import's first record, and again after its last.
func (s *Store) SetImportStage(ctx context.Context, stage ImportStage) error {
	return s.put(ctx, table.Item{Key: layout.ImportKey, Data: []byte(stage)})
}

// RequireWhole returns Unavailable while an import is unfinished. What it has not written yet would be taken
// for something that does not exist, and an agent or a platform would act on that.
func (s *Store) RequireWhole(ctx context.Context) error {
	if s.isWhole.holds() {
		return nil
	}
	until := time.Now().Add(ImportNotice)
	stage, err := s.ImportStage(ctx)
	if err != nil {
		return err
	}
	if stage == ImportUnfinished {
		return model.Errorf(model.Unavailable, "An import has not finished, so the data is not whole. "+
			"If smimport is no longer running, run the same command again.")
	}
	s.isWhole.keepUntil(until)
	return nil
}

// CheckWritable writes an item that soon expires. Anyone can ask for it, so a success
// counts for a time, or until a write of this process fails.
func (s *Store) CheckWritable(ctx context.Context) error {
	const trustedFor = 30 * time.Second
	if s.isWritable.holds() {
		return nil
	}
	probe := table.Item{Key: layout.ProbeKey(newRev()), Expires: time.Now().Unix() + 2}
	if s.isNear() {
		// On a full disk, a file still has room for a small item in the pages that it has freed.
		probe.Data = make([]byte, layout.PartBytes)
	}
	if err := s.put(ctx, probe); err != nil {
		return err
	}
	s.isWritable.keepUntil(time.Now().Add(trustedFor))
	return nil
}

// put writes one item without a condition.
func (s *Store) put(ctx context.Context, item table.Item) error {
	return s.Do(ctx, table.Action{Item: item})
}
