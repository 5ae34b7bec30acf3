// Package migrate gives the records of older formats the entries of the newer indexes. It saves each such
// record once, as it is. That also keeps the older release from changing it again, as that refuses a newer format.
package migrate

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
)

var migratedKinds = layout.MigratedKinds()

// commitLag is more than the time from a record's creation time until its transaction is visible.
const commitLag = 2 * time.Minute

// Run goes on with the migration until it has ended, must wait, or the deadline has passed. It may die at any
// point, and may run twice at once. The older release counts as ended once it has not been seen for the grace.
// Run reports whether the progress has changed.
func Run(ctx context.Context, s *store.Store, grace time.Duration, deadline time.Time) (store.Migration, bool, error) {
	m, err := s.Passes(ctx)
	if err != nil || m.Settled {
		return m.Migration, false, err
	}
	before := m.Migration
	isFirstCall := m.Rev == ""
	if isFirstCall {
		err = beginMigration(ctx, s, &m)
	}
	if err == nil {
		err = runPasses(ctx, s, &m, grace, deadline)
	}
	if errors.Is(err, store.ErrStale) {
		// Another process is migrating, and goes on from where this one got to.
		err = nil
	}
	begins := isFirstCall && m.Stage != store.Migrated
	return m.Migration, m.Migration != before || begins, err
}

func beginMigration(ctx context.Context, s *store.Store, m *store.Passes) error {
	if m.Stage == store.Migrated {
		return s.SavePasses(ctx, m)
	}
	for _, kind := range migratedKinds {
		total, err := list.Total(ctx, s, list.Listing{Kind: kind})
		if err != nil {
			return err
		}
		m.Total += *total
	}
	return s.SavePasses(ctx, m)
}

func runPasses(ctx context.Context, s *store.Store, m *store.Passes, grace time.Duration, deadline time.Time) error {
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
		found, err := migrateChunk(ctx, s, m, deadline)
		if err != nil {
			return err
		}
		mayBeLast = mayBeLast && !found
		if m.Kind == len(migratedKinds) {
			if err := endPass(ctx, s, m, mayBeLast); err != nil {
				return err
			}
		}
		if err := s.SavePasses(ctx, m); err != nil {
			return err
		}
	}
	return nil
}

func endPass(ctx context.Context, s *store.Store, m *store.Passes, isLast bool) error {
	m.Since = layout.SortableTime(m.PassBegan.Add(-commitLag))
	m.PassBegan = time.Time{}
	m.Kind = 0
	if !isLast {
		return nil
	}
	wasOld := m.Stage != store.Migrated
	m.Stage = store.Migrated
	m.Settled = true
	m.Total = m.Examined
	if !wasOld {
		return nil
	}
	return s.ShutOutOlderReleases(ctx)
}
