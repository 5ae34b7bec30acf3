package store

import (
	"context"
	"fmt"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// Children names the entities of a kind that have a value in an indexed field.
type Children struct {
	Kind         model.Kind
	Field, Value string
}

// ChildIDs returns up to limit IDs, oldest first, or all of them if limit is zero. Orphans are included.
func (s *Store) ChildIDs(ctx context.Context, c Children, limit int) ([]string, error) {
	return s.childIDs(ctx, c, table.Range{Limit: limit})
}

// NewestChildIDs is ChildIDs from the other end.
func (s *Store) NewestChildIDs(ctx context.Context, c Children, limit int) ([]string, error) {
	return s.childIDs(ctx, c, table.Range{Limit: limit, Descending: true})
}

func (s *Store) childIDs(ctx context.Context, c Children, r table.Range) ([]string, error) {
	if !slices.Contains(indexedFields[c.Kind], c.Field) && !slices.Contains(sparseFields[c.Kind], c.Field) {
		// Reading an index that does not exist would wrongly show that there are no children.
		return nil, fmt.Errorf("%s have no index on %s", c.Kind, c.Field)
	}
	r.Partition = fieldIndex(c.Kind, c.Field, c.Value)
	entries, err := s.query(ctx, r)
	ids := make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = idAt(entry.Sort)
	}
	return ids, err
}

// LoadChildren is ChildIDs followed by LoadAmong.
func (s *Store) LoadChildren(ctx context.Context, c Children, limit int) ([]model.Entity, error) {
	ids, err := s.ChildIDs(ctx, c, limit)
	if err != nil {
		return nil, err
	}
	return s.LoadAmong(ctx, c, ids)
}

// LoadAmong reads the entities whose IDs ChildIDs has returned. It leaves out those whose records are
// not among these children, because an index can still show one that has gone or has another parent.
func (s *Store) LoadAmong(ctx context.Context, c Children, ids []string) ([]model.Entity, error) {
	entities, err := s.LoadAll(ctx, c.Kind, ids)
	return slices.DeleteFunc(entities, c.lacks), err
}

func (c Children) lacks(e model.Entity) bool {
	index := fieldIndex(c.Kind, c.Field, c.Value)
	return !e.Base().Exists() || !slices.Contains(indexesOf(e), index)
}

// GroupsOf is ChildIDs, for all the children, followed by GroupsAmong.
func (s *Store) GroupsOf(ctx context.Context, c Children, visit func([]model.Entity) error) error {
	ids, err := s.ChildIDs(ctx, c, 0)
	if err != nil {
		return err
	}
	return s.GroupsAmong(ctx, c, ids, visit)
}

// GroupsAmong is LoadAmong for children that may not fit in memory together. It hands them
// to visit a group at a time, and stops at an error. A group is never empty.
func (s *Store) GroupsAmong(ctx context.Context, c Children, ids []string, visit func([]model.Entity) error) error {
	return s.eachGroup(ctx, c.Kind, ids, func(group []model.Entity) error {
		children := slices.DeleteFunc(group, c.lacks)
		if len(children) == 0 {
			return nil
		}
		return visit(children)
	})
}
