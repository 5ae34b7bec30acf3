package store

import (
	"context"
	"iter"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// A record can have a megabyte, and takes several times that when it is decoded. So whoever reads
// many gets them in groups, and can drop each before the next is decoded.

const (
	// maxBatchSize is how many records one BatchGetItem call reads.
	maxBatchSize = 100
	// blindBatchSize is how many records are read at once when no index has said how large they are.
	blindBatchSize = 25
	groupBytes     = 256 << 10
)

// countWithin returns how many of the entries it takes to pass a size by their weights, or else all.
func countWithin(entries []entry, bytes int64) int {
	for i, e := range entries {
		bytes -= e.weight * weightBytes
		if bytes < 0 {
			return i + 1
		}
	}
	return len(entries)
}

// inGroups reads the records in one round trip, and decodes them a group at a time. Each group keeps the
// order of the IDs, and has an empty entity for one that does not exist. An error ends the sequence.
func (s *Store) inGroups(ctx context.Context, kind model.Kind, ids []string) iter.Seq2[[]model.Entity, error] {
	return func(yield func([]model.Entity, error) bool) {
		keys := make([]table.Key, len(ids))
		for i, id := range ids {
			keys[i] = recordKey(kind, id)
		}
		records, err := s.get(ctx, keys...)
		if err != nil {
			yield(nil, err)
			return
		}
		for done := 0; done < len(ids); {
			end := done + groupSize(records[done:])
			group, err := s.decodeGroup(ctx, kind, ids[done:end], records[done:end])
			clear(records[done:end])
			if !yield(group, err) || err != nil {
				return
			}
			done = end
		}
	}
}

func groupSize(records []table.Item) int {
	bytes := 0
	for i, record := range records {
		bytes += len(record.Data)
		if bytes >= groupBytes {
			return i + 1
		}
	}
	return len(records)
}

func (s *Store) decodeGroup(
	ctx context.Context, kind model.Kind, ids []string, records []table.Item,
) ([]model.Entity, error) {
	entities := make([]model.Entity, len(ids))
	for i, id := range ids {
		entities[i] = kind.New(id)
	}
	whole, err := s.appendParts(ctx, records)
	if err != nil {
		return nil, err
	}
	if !whole {
		return entities, s.Load(ctx, entities...)
	}
	for i, e := range entities {
		if err := decodeInto(e, storedIn(records[i])); err != nil {
			return nil, err
		}
	}
	return entities, nil
}

// Each is LoadAll for a caller that need not keep the entities. It holds only a few in memory at a time.
func (s *Store) Each(ctx context.Context, kind model.Kind, ids []string, visit func(model.Entity)) error {
	for batch := range slices.Chunk(ids, blindBatchSize) {
		for entities, err := range s.inGroups(ctx, kind, batch) {
			if err != nil {
				return err
			}
			for _, e := range entities {
				if e.Base().Exists() {
					visit(e)
				}
			}
		}
	}
	return nil
}

// loadAt gives the entities of the entries, in groups and in order. It leaves out an entity that
// has been deleted since the index was read, even if a new one has taken its ID.
func (s *Store) loadAt(ctx context.Context, kind model.Kind, entries []entry) iter.Seq2[[]model.Entity, error] {
	return func(yield func([]model.Entity, error) bool) {
		var ids []string
		var loaded []model.Entity
		for _, e := range entries {
			ids = append(ids, idAt(e.position))
			loaded = append(loaded, e.loaded)
		}
		if !slices.Contains(loaded, nil) {
			yield(loaded, nil)
			return
		}
		next := 0
		for entities, err := range s.inGroups(ctx, kind, ids) {
			var current []model.Entity
			for _, e := range entities {
				if e.Base().Exists() && position(e.Base()) == entries[next].position {
					current = append(current, e)
				}
				next++
			}
			if !yield(current, err) {
				return
			}
		}
	}
}
