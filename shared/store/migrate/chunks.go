package migrate

import (
	"context"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
)

// migrateChunk migrates the records of the pass's next index entries, and moves its cursor on.
// It reports whether any of them needed it, or shows that the older release ran for longer than was known.
func migrateChunk(ctx context.Context, s *store.Store, m *store.Passes, deadline time.Time) (found bool, err error) {
	const chunkSize = 250
	kind := migratedKinds[m.Kind]
	r := list.Span{From: max(m.Since, m.Cursor)}.In(layout.AllIndex(kind), chunkSize)
	entries, err := s.Query(ctx, r)
	if err != nil {
		return false, err
	}
	var ids []string
	for _, entry := range entries {
		if entry.Format < layout.IndexedFormat {
			ids = append(ids, layout.IDAt(entry.Sort))
		}
	}
	began := time.Now()
	newest, neededIt, err := migrateRecords(ctx, s, kind, ids)
	if err != nil {
		return false, err
	}
	found = noteOldRelease(m, newest) || neededIt
	if neededIt {
		m.Stage = store.Running
		// Resting for as long as the writes took leaves the table to the requests, the more so the busier it is.
		sleep.For(ctx, min(time.Since(began), time.Until(deadline)))
	}
	if m.Since == "" {
		m.Examined += len(entries)
		m.Total = max(m.Total, m.Examined)
	}
	if r.FilledBy(entries) {
		m.Cursor = layout.Successor(entries[len(entries)-1].Sort)
	} else {
		m.Kind++
		m.Cursor = ""
	}
	return found, nil
}

// noteOldRelease takes the time at which the older release created a record, and reports whether that is news.
// A clock may have been ahead.
func noteOldRelease(m *store.Passes, createdAt time.Time) bool {
	isNews := createdAt.After(m.OldReleaseAt) && createdAt.Before(time.Now())
	if isNews {
		m.OldReleaseAt = createdAt
	}
	return isNews
}

// migrateRecords takes records that the older release has created, and saves those that need it. The newest
// creation time is that of them all, because a run that has saved some may have died before it noted theirs.
func migrateRecords(
	ctx context.Context, s *store.Store, kind model.Kind, ids []string,
) (newest time.Time, neededIt bool, err error) {
	err = s.EachGroup(ctx, kind, ids, func(group []model.Entity) error {
		for _, e := range group {
			if e.Base().CreatedAt.After(newest) {
				newest = e.Base().CreatedAt
			}
		}
		old := slices.DeleteFunc(group, needsNoMigration)
		neededIt = neededIt || len(old) > 0
		return saveAgain(ctx, s, old)
	})
	return newest, neededIt, err
}

func needsNoMigration(e model.Entity) bool {
	return !e.Base().Exists() || (e.Base().Stored.Format >= layout.IndexedFormat && !awaitsJudgement(e))
}

// awaitsJudgement also holds for a failure that a step of its clean-up has saved since the upgrade.
func awaitsJudgement(e model.Entity) bool {
	op, isOperation := e.(*model.Operation)
	return isOperation && op.AwaitsJudgement()
}

// saveAgain saves the entities as they are, unless someone else saves or deletes them first.
func saveAgain(ctx context.Context, s *store.Store, entities []model.Entity) error {
	for len(entities) > 0 {
		err := s.Transact(ctx, func(tx *store.Tx) error {
			if err := tx.Refresh(ctx, entities...); err != nil {
				return err
			}
			entities = slices.DeleteFunc(entities, needsNoMigration)
			if i := slices.IndexFunc(entities, awaitsJudgement); i >= 0 {
				return saveJudged(ctx, s, tx, entities[i].(*model.Operation))
			}
			for _, e := range entities {
				if !tx.Fit(func() { tx.Save(e) }) {
					break
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		entities = slices.DeleteFunc(entities, needsNoMigration)
	}
	return nil
}
