package store

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// ChildIDs returns up to limit IDs, oldest first, or all of them if limit is zero. Orphans are included.
func (s *Store) ChildIDs(ctx context.Context, c layout.Children, limit int) ([]string, error) {
	return s.childIDs(ctx, c, table.Range{Limit: limit})
}

// NewestChildIDs is ChildIDs from the other end.
func (s *Store) NewestChildIDs(ctx context.Context, c layout.Children, limit int) ([]string, error) {
	return s.childIDs(ctx, c, table.Range{Limit: limit, Descending: true})
}

func (s *Store) childIDs(ctx context.Context, c layout.Children, r table.Range) ([]string, error) {
	partition, err := c.Partition()
	if err != nil {
		return nil, err
	}
	r.Partition = partition
	entries, err := s.Query(ctx, r)
	ids := make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = layout.IDAt(entry.Sort)
	}
	return ids, err
}

// LoadChildren is ChildIDs followed by LoadAmong.
func (s *Store) LoadChildren(ctx context.Context, c layout.Children, limit int) ([]model.Entity, error) {
	ids, err := s.ChildIDs(ctx, c, limit)
	if err != nil {
		return nil, err
	}
	return s.LoadAmong(ctx, c, ids)
}

// LoadAmong reads the entities whose IDs ChildIDs has returned. It leaves out those whose records are
// not among these children, because an index can still show one that has gone or has another parent.
func (s *Store) LoadAmong(ctx context.Context, c layout.Children, ids []string) ([]model.Entity, error) {
	entities, err := s.LoadAll(ctx, c.Kind, ids)
	return slices.DeleteFunc(entities, c.Lacks), err
}

// GroupsOf is ChildIDs, for all the children, followed by GroupsAmong.
func (s *Store) GroupsOf(ctx context.Context, c layout.Children, visit func([]model.Entity) error) error {
	ids, err := s.ChildIDs(ctx, c, 0)
	if err != nil {
		return err
	}
	return s.GroupsAmong(ctx, c, ids, visit)
}

// GroupsAmong is LoadAmong for children that may not fit in memory together. It hands them
// to visit a group at a time, and stops at an error. A group is never empty.
func (s *Store) GroupsAmong(
	ctx context.Context, c layout.Children, ids []string, visit func([]model.Entity) error,
) error {
	return s.EachGroup(ctx, c.Kind, ids, func(group []model.Entity) error {
		children := slices.DeleteFunc(group, c.Lacks)
		if len(children) == 0 {
			return nil
		}
		return visit(children)
	})
}
