package store

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A record of an older format lacks the entries of the indexes that came after it, and gets them whenever it is
// saved. Package migrate saves each such record once. This file keeps its progress, by which a query knows
// which indexes it may read.

// Stage says how far the migration is.
type Stage string

// These are the stages, in order.
const (
	// Waiting gives the functions of the older release time to end, because they refuse what is migrated.
	Waiting Stage = "waiting"
	Running Stage = "running"
	// Migrated lets queries read the new indexes.
	Migrated Stage = "done"
)

// Migration is the progress of the migration to layout.IndexedFormat.
type Migration struct {
	Stage Stage `json:"stage"`
	// Total is how many records there were at the start. Examined counts up to about that number.
	Total    int `json:"total"`
	Examined int `json:"examined"`
}

// Percent is 100 only once the migration is done.
func (m Migration) Percent() int {
	if m.Stage == Migrated {
		return 100
	}
	return min(100*m.Examined/max(m.Total, 1), 99)
}

// Passes is the stored item. A pass goes through the index of each kind, and the last pass must find nothing.
type Passes struct {
	Migration
	// OldReleaseAt is the latest time at which the older release is known to have been running.
	OldReleaseAt time.Time `json:"old_release_at"`
	// Settled means that no pass is left. A table that began with all the indexes is Migrated before that.
	Settled bool `json:"settled,omitempty"`

	// Since is the position at which the pass starts in each kind. It is empty in the first pass.
	Since     string    `json:"since,omitempty"`
	PassBegan time.Time `json:"pass_began,omitzero"`
	// Kind is the pass's place in layout.MigratedKinds, and Cursor its position there.
	Kind   int    `json:"kind,omitempty"`
	Cursor string `json:"cursor,omitempty"`

	// Rev is that of the stored item, or empty before the first save.
	Rev string `json:"-"`
}

// IndexedUpTo returns a format whose indexes hold every record. That is the wanted one or a later one if
// the table allows it, and otherwise the latest. Once it has found the wanted one whole, it reads nothing.
func (s *Store) IndexedUpTo(ctx context.Context, wanted int) (format int, err error) {
	known := func() int { return max(int(s.indexedUpTo.Load()), 1) }
	for _, format := range layout.IndexFormats {
		if known() >= min(wanted, format) {
			break
		}
		if _, err := s.passesTo(ctx, format); err != nil {
			return 0, err
		}
	}
	return known(), nil
}

// Migration reads the migration's progress.
func (s *Store) Migration(ctx context.Context) (Migration, error) {
	m, err := s.Passes(ctx)
	return m.Migration, err
}

// Passes reads all that is stored of the migration. Before its first pass, it says what the table needs.
func (s *Store) Passes(ctx context.Context) (Passes, error) {
	return s.passesTo(ctx, layout.IndexedFormat)
}

func (s *Store) passesTo(ctx context.Context, format int) (m Passes, err error) {
	items, err := s.Get(ctx, layout.MigrationKey(format))
	if err != nil {
		return m, err
	}
	if items[0].Exists() {
		m.Rev = items[0].Rev
		err = json.Unmarshal(items[0].Data, &m)
	} else {
		m.OldReleaseAt = time.Now()
		m.Stage, err = s.firstStage(ctx, format)
	}
	if err != nil {
		return Passes{}, fmt.Errorf("the migration's progress: %w", err)
	}
	// A race can only lower the value to another that is true, which costs a further read.
	if m.Stage == Migrated && int64(format) > s.indexedUpTo.Load() {
		s.indexedUpTo.Store(int64(format))
	}
	return m, nil
}

// firstStage tells a table that began before the format from a newer one. Every other record has one of these
// as its parent or its operation, and an index entry keeps the format that its record was created in.
func (s *Store) firstStage(ctx context.Context, format int) (Stage, error) {
	oldestOf := func(kind model.Kind) table.Range { return table.Range{Partition: layout.AllIndex(kind), Limit: 1} }
	oldest, err := s.QueryEach(ctx, oldestOf(model.Platforms), oldestOf(model.Brokers), oldestOf(model.Operations))
	if err != nil {
		return "", err
	}
	isOlder := func(entry table.Item) bool { return entry.Format < format }
	if slices.ContainsFunc(slices.Concat(oldest...), isOlder) {
		return Waiting, nil
	}
	return Migrated, nil
}

// SavePasses returns ErrStale if another process has saved them since they were read.
func (s *Store) SavePasses(ctx context.Context, m *Passes) error {
	// Numbers, texts and times always encode.
	data, _ := json.Marshal(m)
	next := table.Item{Key: layout.MigrationKey(layout.IndexedFormat), Rev: newRev(), Data: data}
	err := s.Do(ctx, table.Action{Item: next, If: table.Condition{Absent: m.Rev == "", Rev: m.Rev}})
	if err == nil {
		m.Rev = next.Rev
	}
	return err
}
