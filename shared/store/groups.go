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
	blindBatchSize = 50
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

// loader reads the records of one kind in groups.
type loader struct {
	store *Store
	kind  model.Kind
	// cache is nil unless the entities may be shared with other requests.
	cache *decodedCache
}

// inGroups reads the records in one round trip, and decodes them a group at a time. Each group keeps the
// order of the IDs, and has an empty entity for one that does not exist. An error ends the sequence.
func (l loader) inGroups(ctx context.Context, ids []string) iter.Seq2[[]model.Entity, error] {
	return func(yield func([]model.Entity, error) bool) {
		keys := make([]table.Key, len(ids))
		for i, id := range ids {
			keys[i] = recordKey(l.kind, id)
		}
		records, err := l.store.get(ctx, keys...)
		if err != nil {
			yield(nil, err)
			return
		}
		for done := 0; done < len(ids); {
			end := done + groupSize(records[done:])
			group, err := l.decodeGroup(ctx, ids[done:end], records[done:end])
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

func (l loader) decodeGroup(ctx context.Context, ids []string, records []table.Item) ([]model.Entity, error) {
	whole, err := l.store.appendParts(ctx, records)
	if err != nil {
		return nil, err
	}
	entities := make([]model.Entity, len(ids))
	if !whole {
		for i, id := range ids {
			entities[i] = l.kind.New(id)
		}
		return entities, l.store.Load(ctx, entities...)
	}
	for i, record := range records {
		entities[i] = l.cache.get(record.Rev)
		if entities[i] != nil {
			continue
		}
		entities[i] = l.kind.New(ids[i])
		if err := decodeInto(entities[i], storedIn(record)); err != nil {
			return nil, err
		}
		l.cache.put(entities[i])
	}
	return entities, nil
}

// Each is LoadAll for a caller that need not keep the entities. It holds only a few in memory at a time.
func (s *Store) Each(ctx context.Context, kind model.Kind, ids []string, visit func(model.Entity)) error {
	return s.eachGroup(ctx, kind, ids, func(group []model.Entity) error {
		for _, e := range group {
			if e.Base().Exists() {
				visit(e)
			}
		}
		return nil
	})
}

// eachGroup is inGroups for any number of records of unknown size. It stops at an error.
func (s *Store) eachGroup(ctx context.Context, kind model.Kind, ids []string, visit func([]model.Entity) error) error {
	records := loader{store: s, kind: kind}
	for batch := range slices.Chunk(ids, blindBatchSize) {
		for group, err := range records.inGroups(ctx, batch) {
			if err != nil {
				return err
			}
			if err := visit(group); err != nil {
				return err
			}
		}
	}
	return nil
}

// loadAt gives the entities of the entries, in groups and in order. It leaves out an entity that
// has been deleted since the index was read, even if a new one has taken its ID.
func (l loader) loadAt(ctx context.Context, entries []entry) iter.Seq2[[]model.Entity, error] {
	return func(yield func([]model.Entity, error) bool) {
		ids := make([]string, len(entries))
		loaded := make([]model.Entity, len(entries))
		for i, e := range entries {
			ids[i] = idAt(e.position)
			loaded[i] = e.loaded
		}
		if !slices.Contains(loaded, nil) {
			yield(loaded, nil)
			return
		}
		next := 0
		for entities, err := range l.inGroups(ctx, ids) {
			current := entities[:0]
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
