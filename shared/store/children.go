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
	ids, _, err := s.childIDs(ctx, c, table.Range{Limit: limit})
	return ids, err
}

// NewestChildIDs is ChildIDs from the other end.
func (s *Store) NewestChildIDs(ctx context.Context, c layout.Children, limit int) ([]string, error) {
	ids, _, err := s.childIDs(ctx, c, table.Range{Limit: limit, Descending: true})
	return ids, err
}

func (s *Store) childIDs(ctx context.Context, c layout.Children, r table.Range) (ids []string, last string, err error) {
	r.Partition, err = c.Partition()
	if err != nil {
		return nil, "", err
	}
	entries, err := s.Query(ctx, r)
	ids = make([]string, len(entries))
	for i, entry := range entries {
		ids[i] = layout.IDAt(entry.Sort)
		last = entry.Sort
	}
	return ids, last, err
}

// ChildrenAfter is ChildIDs for the children behind a position, which is "" at first. It also returns the position
// of the last one.
func (s *Store) ChildrenAfter(
	ctx context.Context, c layout.Children, position string, limit int,
) (ids []string, last string, err error) {
	r := table.Range{Limit: limit}
	if position != "" {
		r.From = layout.Successor(position)
	}
	return s.childIDs(ctx, c, r)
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
