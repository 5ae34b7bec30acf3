package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// A record of format 1 lacks the index items of format 2, and gets them whenever it is saved. The migration
// saves each such record once, as it is. That also keeps the older release from changing it again,
// as that refuses a newer format. Until no such record is left, queries do not read the new indexes.

// Stage says how far the migration is.
type Stage string

// These are the stages, in order.
const (
	// Waiting gives the functions of the older release time to end, because they refuse what is migrated.
	Waiting Stage = "waiting"
	Running Stage = "running"
	// Migrated lets queries read the indexes of format 2.
	Migrated Stage = "done"
)

// Migration is the progress of the migration to Format.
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

// migration is the stored item. A pass goes through the index of each kind, and the last pass must find nothing.
type migration struct {
	Migration
	// OldReleaseAt is the latest time at which the older release is known to have been running.
	OldReleaseAt time.Time `json:"old_release_at"`
	// Settled means that no pass is left. A table that began in format 2 or later is Migrated before that.
	Settled bool `json:"settled,omitempty"`

	// Since is the position at which the pass starts in each kind. It is empty in the first pass.
	Since     string    `json:"since,omitempty"`
	PassBegan time.Time `json:"pass_began,omitzero"`
	// Kind is the pass's place in migratedKinds, and Cursor its position there.
	Kind   int    `json:"kind,omitempty"`
	Cursor string `json:"cursor,omitempty"`

	rev string
}

// migratedKinds has the operations first. Once they are migrated, no step of the older release can add a record.
var migratedKinds = []model.Kind{
	model.Operations, model.Platforms, model.Brokers, model.Offerings, model.Plans,
	model.Visibilities, model.AgentLogins, model.Instances, model.Bindings,
}

// commitLag is more than the time from a record's creation time until its transaction is visible.
const commitLag = 2 * time.Minute

// IsMigrated reports whether every record has all its index items. Once it has reported true, it reads nothing.
func (s *Store) IsMigrated(ctx context.Context) (bool, error) {
	if s.isMigrated.Load() {
		return true, nil
	}
	m, err := s.Migration(ctx)
	return m.Stage == Migrated, err
}

// Migration reads the migration's progress.
func (s *Store) Migration(ctx context.Context) (Migration, error) {
	m, err := s.readMigration(ctx)
	return m.Migration, err
}

func (s *Store) readMigration(ctx context.Context) (m migration, err error) {
	items, err := s.get(ctx, migrationKey)
	if err != nil {
		return m, err
	}
	if items[0].Exists() {
		m.rev = items[0].Rev
		err = json.Unmarshal(items[0].Data, &m)
	} else {
		m.OldReleaseAt = time.Now()
		m.Stage, err = s.firstStage(ctx)
	}
	if err != nil {
		return migration{}, fmt.Errorf("the migration's progress: %w", err)
	}
	if m.Stage == Migrated {
		s.isMigrated.Store(true)
	}
	return m, nil
}

// firstStage tells a table that began in format 1 from a newer one. Every other record has one of these
// as its parent or its operation, and an index entry keeps the format that its record was created in.
func (s *Store) firstStage(ctx context.Context) (Stage, error) {
	oldestOf := func(kind model.Kind) table.Range { return span{}.in(allIndex(kind), 1) }
	oldest, err := s.queryEach(ctx, oldestOf(model.Platforms), oldestOf(model.Brokers), oldestOf(model.Operations))
	if err != nil {
		return "", err
	}
	if slices.ContainsFunc(slices.Concat(oldest...), isOld) {
		return Waiting, nil
	}
	return Migrated, nil
}

func isOld(item table.Item) bool { return item.Format < indexedFormat }

// Migrate goes on with the migration until it has ended, must wait, or the deadline has passed. It may die at any
// point, and may run twice at once. The older release counts as ended once it has not been seen for the grace.
// Migrate reports whether the progress has changed.
func (s *Store) Migrate(ctx context.Context, grace time.Duration, deadline time.Time) (Migration, bool, error) {
	m, err := s.readMigration(ctx)
	if err != nil || m.Settled {
		return m.Migration, false, err
	}
	before := m.Migration
	isFirstCall := m.rev == ""
	if isFirstCall {
		err = s.beginMigration(ctx, &m)
	}
	if err == nil {
		err = s.runPasses(ctx, &m, grace, deadline)
	}
	if errors.Is(err, ErrStale) {
		// Another process is migrating, and goes on from where this one got to.
		err = nil
	}
	begins := isFirstCall && m.Stage != Migrated
	return m.Migration, m.Migration != before || begins, err
}

func (s *Store) beginMigration(ctx context.Context, m *migration) error {
	if m.Stage == Migrated {
		return s.saveMigration(ctx, m)
	}
	for _, kind := range migratedKinds {
		total, err := s.Total(ctx, Listing{Kind: kind})
		if err != nil {
			return err
		}
		m.Total += *total
	}
	return s.saveMigration(ctx, m)
}

func (s *Store) runPasses(ctx context.Context, m *migration, grace time.Duration, deadline time.Time) error {
	// Only a pass that one call makes from start to end can be the last. The older release may
	// have written behind the cursor of any other.
	mayBeLast := false
	for !m.Settled && time.Now().Before(deadline) {
		if m.PassBegan.IsZero() {
			if time.Since(m.OldReleaseAt) < grace {
				return nil
			}
			m.PassBegan = time.Now()
			mayBeLast = true
		}
		found, err := s.migrateChunk(ctx, m, deadline)
		if err != nil {
			return err
		}
		mayBeLast = mayBeLast && !found
		if m.Kind == len(migratedKinds) {
			if err := s.endPass(ctx, m, mayBeLast); err != nil {
				return err
			}
		}
		if err := s.saveMigration(ctx, m); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) endPass(ctx context.Context, m *migration, isLast bool) error {
	m.Since = sortableTime(m.PassBegan.Add(-commitLag))
	m.PassBegan = time.Time{}
	m.Kind = 0
	if !isLast {
		return nil
	}
	wasOld := m.Stage != Migrated
	m.Stage = Migrated
	m.Settled = true
	m.Total = m.Examined
	if !wasOld {
		return nil
	}
	return s.ShutOutOlderReleases(ctx)
}

// ShutOutOlderReleases saves the key ring as it is. They read that when they start, and will say that it is too new.
func (s *Store) ShutOutOlderReleases(ctx context.Context) error {
	return s.UpdateKeyRing(ctx, func(ring []byte) ([]byte, error) { return ring, nil })
}

func (s *Store) saveMigration(ctx context.Context, m *migration) error {
	// Numbers, texts and times always encode.
	data, _ := json.Marshal(m)
	next := table.Item{Key: migrationKey, Rev: newRev(), Data: data}
	err := s.Once(ctx, func(tx *Tx) error {
		tx.extra = append(tx.extra, table.Action{Item: next, If: table.Condition{Absent: m.rev == "", Rev: m.rev}})
		return nil
	})
	if err == nil {
		m.rev = next.Rev
	}
	return err
}
