package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Load reads entities, of which only the IDs need to be set. It takes one round
// trip, or two if an entity is very large. An entity that does not exist is left
// empty, and its Exists method reports false.
func (s *Store) Load(ctx context.Context, entities ...model.Entity) error {
	_, err := s.loadWith(ctx, entities)
	return err
}

// Fetch is Load for one entity that must exist.
func (s *Store) Fetch(ctx context.Context, e model.Entity) error {
	if err := s.Load(ctx, e); err != nil {
		return err
	}
	return MustExist(e)
}

// MustExist returns the NotFound error for an entity that Load did not find.
func MustExist(e model.Entity) error {
	if !e.Base().Exists() {
		return model.Missing(e.Kind(), e.Base().ID)
	}
	return nil
}

// Shown is Operation.ShownBy for an operation that was just read. It reads the entity only if there is an outcome.
func (s *Store) Shown(ctx context.Context, op *model.Operation) (*model.Operation, error) {
	if op.State == model.InProgress {
		return op, nil
	}
	entity := op.ResourceKind.New(op.ResourceID)
	err := s.Load(ctx, entity)
	return op.ShownBy(entity), err
}

// loadWith is Load that also reads other items in the same round trip, and returns them.
func (s *Store) loadWith(ctx context.Context, entities []model.Entity, others ...table.Key) ([]table.Item, error) {
	keys := make([]table.Key, 0, len(entities)+len(others))
	for _, e := range entities {
		keys = append(keys, layout.KeyOf(e))
	}
	keys = append(keys, others...)
	for attempt := 1; ; attempt++ {
		items, err := s.Get(ctx, keys...)
		if err != nil {
			return nil, err
		}
		whole, err := s.appendParts(ctx, items[:len(entities)])
		if err != nil {
			return nil, err
		}
		if !whole {
			if err := s.pause(ctx, attempt); err != nil {
				return nil, err
			}
			continue
		}
		for i, e := range entities {
			if err := decodeInto(e, storedIn(items[i])); err != nil {
				return nil, err
			}
		}
		return items[len(entities):], nil
	}
}

// appendParts completes the records that span several items. The Count of a
// record's first item says how many more it has. The result is false if a record
// changed between the read of its first item and the read of the others.
func (s *Store) appendParts(ctx context.Context, records []table.Item) (bool, error) {
	var keys []table.Key
	var owners []*table.Item
	for i := range records {
		for n := range int(records[i].Count) {
			keys = append(keys, layout.PartKey(records[i].Key, n+1))
			owners = append(owners, &records[i])
		}
	}
	parts, err := s.Get(ctx, keys...)
	for i, part := range parts {
		if part.Rev != owners[i].Rev {
			return false, nil
		}
		owners[i].Data = slices.Concat(owners[i].Data, part.Data)
	}
	return true, err
}

func storedIn(record table.Item) model.Stored {
	return model.Stored{Rev: record.Rev, Body: record.Data, Format: record.Format}
}

func decodeInto(e model.Entity, stored model.Stored) error {
	id := e.Base().ID
	reflect.ValueOf(e).Elem().SetZero()
	e.Base().ID = id
	e.Base().Stored = stored
	if stored.Rev == "" {
		return nil
	}
	// Decoding is most of a list's time, and the successor of encoding/json is much faster at it.
	err := json.Unmarshal(stored.Body, e, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return fmt.Errorf("decode %s %q: %w", e.Kind().Noun(), id, err)
	}
	return nil
}

// asStored returns the entity as it was before the caller changed it, or nil if it is new.
func asStored(e model.Entity) (model.Entity, error) {
	if !e.Base().Exists() {
		return nil, nil
	}
	return Decode(e.Kind(), e.Base().Stored)
}

// AsStored returns an entity as it was before the caller changed it. For a new one, that is the entity itself.
func (tx *Tx) AsStored(e model.Entity) model.Entity {
	stored, err := asStored(e)
	tx.err = errors.Join(tx.err, err)
	return cmp.Or(stored, e)
}

// Decode returns the entity that a record holds, as if it had just been read.
func Decode(kind model.Kind, stored model.Stored) (model.Entity, error) {
	e := kind.New("")
	return e, decodeInto(e, stored)
}

// LoadAll reads the entities of a kind that have the IDs. It leaves out those that do not exist.
func (s *Store) LoadAll(ctx context.Context, kind model.Kind, ids []string) ([]model.Entity, error) {
	entities := make([]model.Entity, len(ids))
	for i, id := range ids {
		entities[i] = kind.New(id)
	}
	err := s.Load(ctx, entities...)
	return slices.DeleteFunc(entities, func(e model.Entity) bool { return !e.Base().Exists() }), err
}

// LoginHolder returns the platform or the agent login that has a username, or
// nil if none has. Only the entity's ID is set.
func (s *Store) LoginHolder(ctx context.Context, username string) (model.Entity, error) {
	return s.holderOf(ctx, layout.LoginKey(username))
}

func (s *Store) holderOf(ctx context.Context, guard table.Key) (model.Entity, error) {
	items, err := s.Get(ctx, guard)
	if err != nil {
		return nil, err
	}
	return layout.HolderIn(items[0]), nil
}

// DecodeRecord returns the entity whose first item that is. It reads any further items.
func (s *Store) DecodeRecord(ctx context.Context, record table.Item) (model.Entity, error) {
	records := []table.Item{record}
	if _, err := checkFormat(records, nil); err != nil {
		return nil, err
	}
	if _, err := s.appendParts(ctx, records); err != nil {
		return nil, err
	}
	return Decode(model.Kind(strings.Split(record.Partition, "/")[1]), storedIn(records[0]))
}
