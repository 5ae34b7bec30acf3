package store

import (
	"context"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Due returns up to limit active operations whose next step was due before a
// time, the most overdue first. It also returns the cursor for the next call,
// which is "" at the end.
func (s *Store) Due(
	ctx context.Context, before time.Time, cursor string, limit int,
) ([]*model.Operation, string, error) {
	entries, err := s.Query(ctx, table.Range{
		Partition: layout.DuePartition,
		From:      cursor,
		To:        layout.SortableTime(before) + layout.AfterAll,
		Limit:     limit,
	})
	if err != nil {
		return nil, "", err
	}
	ids := make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = layout.IDAt(entry.Sort)
	}
	entities, err := s.LoadAll(ctx, model.Operations, ids)
	operations := make([]*model.Operation, len(entities))
	for i, e := range entities {
		operations[i] = e.(*model.Operation)
	}
	if len(entries) < limit {
		return operations, "", err
	}
	return operations, layout.Successor(entries[limit-1].Sort), err
}

// RenewalsDue counts, up to ReadBound, the bindings that should have been replaced by now.
func (s *Store) RenewalsDue(ctx context.Context) (int, error) {
	overdueIn := func(partition string) table.Range {
		return table.Range{Partition: partition, To: layout.SortableTime(time.Now()), Limit: ReadBound}
	}
	// A binding is in the second until it is migrated.
	entries, err := s.QueryEach(ctx,
		overdueIn(layout.TimeIndex(model.Bindings, "due_at")), overdueIn(layout.RenewalPartition))
	return min(len(slices.Concat(entries...)), ReadBound), err
}

// expiries schedules the removal of the operations that stop being an entity's latest,
// either because a newer operation replaces them or because the entity is deleted.
func expiries(old, current model.Entity, deleted bool) []table.Action {
	var ended []*model.Operation
	latest := current.Base().LastOperation
	if old != nil {
		if previous := old.Base().LastOperation; previous != nil && previous.ID != latest.ID {
			ended = append(ended, previous)
		}
	}
	if deleted && latest != nil {
		ended = append(ended, latest)
	}
	var actions []table.Action
	for _, op := range ended {
		end := op.UpdatedAt
		if op.Active() {
			// The operation ends in this very transaction.
			end = time.Now()
		}
		actions = append(actions, expiryOf(op, end))
	}
	return actions
}

func expiryOf(op *model.Operation, keptFrom time.Time) table.Action {
	expires := layout.SortableTime(keptFrom.Add(model.OperationLife))
	key := table.Key{Partition: layout.ExpiryPartition, Sort: expires + op.ID}
	return table.Action{Item: table.Item{Key: key}}
}

// PurgeExpired removes up to limit operations that have outlived model.OperationLife. The table's own TTL cannot
// do this: it would remove the record and leave its index items and totals.
// It returns how many it found, even if it could not remove them all.
func (s *Store) PurgeExpired(ctx context.Context, limit int) (int, error) {
	// An operation takes up to fourteen actions of a transaction.
	const batchSize = 7
	expired := table.Range{Partition: layout.ExpiryPartition, To: layout.SortableTime(time.Now()), Limit: limit}
	entries, err := s.Query(ctx, expired)
	if err != nil {
		return len(entries), err
	}
	for batch := range slices.Chunk(entries, batchSize) {
		if err := s.purge(ctx, batch); err != nil {
			return len(entries), err
		}
	}
	return len(entries), nil
}

// purge removes entries of the expiry partition, and the operations that they name, in one transaction.
func (s *Store) purge(ctx context.Context, entries []table.Item) error {
	return s.Transact(ctx, func(tx *Tx) error {
		var ids []string
		for _, entry := range entries {
			ids = append(ids, layout.IDAt(entry.Sort))
			tx.extra = append(tx.extra, table.Action{Verb: table.Delete, Item: entry})
		}
		operations, err := s.LoadAll(ctx, model.Operations, ids)
		if err != nil {
			return err
		}
		for _, e := range operations {
			if op := e.(*model.Operation); op.Unresolved {
				tx.Do(expiryOf(op, time.Now()))
			} else {
				tx.Delete(op)
			}
		}
		return nil
	})
}
