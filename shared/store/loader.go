package store

import (
	"context"
	"iter"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A record can have a megabyte, and takes several times that when it is decoded. So whoever reads
// many gets them in groups, and can drop each before the next is decoded.

const (
	// MaxBatchSize is how many records one BatchGetItem call reads.
	MaxBatchSize = 100
	// blindBatchSize is how many records are read at once when no index has said how large they are.
	blindBatchSize = 50
	groupBytes     = 256 << 10
)

// Loader reads the records of one kind in groups.
type Loader struct {
	Store *Store
	Kind  model.Kind
	// IsReadOnly promises that nobody changes the entities, which may then be shared with other requests.
	IsReadOnly bool
}

// InGroups reads the records in one round trip, and decodes them a group at a time. Each group keeps the
// order of the IDs, and has an empty entity for one that does not exist. An error ends the sequence.
func (l Loader) InGroups(ctx context.Context, ids []string) iter.Seq2[[]model.Entity, error] {
	return func(yield func([]model.Entity, error) bool) {
		keys := make([]table.Key, len(ids))
		for i, id := range ids {
			keys[i] = layout.RecordKey(l.Kind, id)
		}
		records, err := l.Store.Get(ctx, keys...)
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

func (l Loader) decodeGroup(ctx context.Context, ids []string, records []table.Item) ([]model.Entity, error) {
	whole, err := l.Store.appendParts(ctx, records)
	if err != nil {
		return nil, err
	}
	entities := make([]model.Entity, len(ids))
	if !whole {
		for i, id := range ids {
			entities[i] = l.Kind.New(id)
		}
		return entities, l.Store.Load(ctx, entities...)
	}
	var cache *decodedCache
	if l.IsReadOnly {
		cache = &l.Store.decoded
	}
	for i, record := range records {
		entities[i] = cache.get(record.Rev)
		if entities[i] != nil {
			continue
		}
		entities[i] = l.Kind.New(ids[i])
		if err := decodeInto(entities[i], storedIn(record)); err != nil {
			return nil, err
		}
		cache.put(entities[i])
	}
	return entities, nil
}

// Each is LoadAll for a caller that need not keep the entities. It holds only a few in memory at a time.
func (s *Store) Each(ctx context.Context, kind model.Kind, ids []string, visit func(model.Entity)) error {
	return s.EachGroup(ctx, kind, ids, func(group []model.Entity) error {
		for _, e := range group {
			if e.Base().Exists() {
				visit(e)
			}
		}
		return nil
	})
}

// EachGroup is InGroups for any number of records of unknown size. It stops at an error.
func (s *Store) EachGroup(ctx context.Context, kind model.Kind, ids []string, visit func([]model.Entity) error) error {
	records := Loader{Store: s, Kind: kind}
	for batch := range slices.Chunk(ids, blindBatchSize) {
		for group, err := range records.InGroups(ctx, batch) {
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
