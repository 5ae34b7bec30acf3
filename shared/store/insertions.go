package store

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Insertion is one of many new entities that are written together, as in an import.
type Insertion struct {
	Entity model.Entity
	// Write saves the entity and whatever goes with it. It may be called more than once.
	Write func(*Tx)
}

// Check returns table.ErrLimit if the insertion is too large for a transaction. It writes nothing.
func (i Insertion) Check() error {
	tx := &Tx{}
	i.Write(tx)
	if tx.err != nil {
		return tx.err
	}
	// This stands for the item that has its event.
	tx.Do(table.Action{Item: table.Item{Key: table.Key{Partition: layout.InboxPartition, Sort: layout.SoleItem}}})
	return table.ValidateWrite(tx.actions())
}

// Rivals returns, for each of the new entities, a stored one that holds one of its unique names, or nil. Only a
// rival's ID is set.
func (s *Store) Rivals(ctx context.Context, entities []model.Entity) ([]model.Entity, error) {
	var guards []table.Key
	var wantedBy []int
	for i, e := range entities {
		for guard := range layout.NamesOf(e) {
			guards = append(guards, guard)
			wantedBy = append(wantedBy, i)
		}
	}
	items, err := s.Get(ctx, guards...)
	rivals := make([]model.Entity, len(entities))
	for n, guard := range items {
		if guard.Exists() {
			rivals[wantedBy[n]] = layout.HolderIn(guard)
		}
	}
	return rivals, err
}

// InsertAll writes each insertion whole or not at all, in no particular order. It fills its transactions and runs
// several side by side. An insertion whose ID turns out to be taken is left out.
func (s *Store) InsertAll(ctx context.Context, insertions []Insertion) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, lane := range s.lanesOf(insertions) {
		group.Go(func() error { return s.insertInTurn(ctx, lane) })
	}
	return group.Wait()
}

// lanesOf divides the insertions among the writers. On DynamoDB each writer gets shards of its own, so that
// their transactions seldom cancel each other. A local file has no such clashes, and many writers share a commit.
func (s *Store) lanesOf(insertions []Insertion) map[int][]Insertion {
	const nearLanes = 100
	lanes := map[int][]Insertion{}
	for i, insertion := range insertions {
		lane := layout.ShardAt(insertion.Entity.Base().CreatedAt, layout.InUseShards)
		if s.isNear() {
			lane = i % nearLanes
		}
		lanes[lane] = append(lanes[lane], insertion)
	}
	return lanes
}

func (s *Store) insertInTurn(ctx context.Context, rest []Insertion) error {
	for len(rest) > 0 {
		taken := 0
		err := s.Transact(ctx, func(tx *Tx) error {
			// An attempt that seemed to fail may have been applied.
			free, err := s.withFreeIDs(ctx, rest[:taken])
			if err != nil {
				return err
			}
			if len(free) < taken {
				rest = slices.Concat(free, rest[taken:])
			}
			taken = 0
			for taken < len(rest) && tx.Fit(func() { rest[taken].Write(tx) }) {
				taken++
			}
			return nil
		})
		if err != nil {
			return err
		}
		rest = rest[taken:]
	}
	return nil
}

func (s *Store) withFreeIDs(ctx context.Context, insertions []Insertion) (free []Insertion, err error) {
	keys := make([]table.Key, len(insertions))
	for i, insertion := range insertions {
		keys[i] = layout.KeyOf(insertion.Entity)
	}
	records, err := s.Get(ctx, keys...)
	for i, record := range records {
		if !record.Exists() {
			free = append(free, insertions[i])
		}
	}
	return free, err
}

// WereDeleted reports, for each of the entities, whether it was imported before and has been deleted since.
func (s *Store) WereDeleted(ctx context.Context, entities []model.Entity) ([]bool, error) {
	keys := make([]table.Key, len(entities))
	for i, e := range entities {
		keys[i] = layout.TombstoneKey(e)
	}
	tombstones, err := s.Get(ctx, keys...)
	deleted := make([]bool, len(entities))
	for i, tombstone := range tombstones {
		deleted[i] = tombstone.Exists()
	}
	return deleted, err
}
