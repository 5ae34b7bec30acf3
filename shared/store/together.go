package store

import (
	"context"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// nearTable is a table that answers a read sooner than another goroutine could be started for it.
type nearTable interface{ IsNear() bool }

func (s *Store) isNear() bool {
	near, canTell := s.table.(nearTable)
	return canTell && near.IsNear()
}

// Together runs reads that do not depend on each other, so that they take one round trip. It returns the first error.
func (s *Store) Together(reads ...func() error) error {
	if s.isNear() || len(reads) == 1 {
		for _, read := range reads {
			if err := read(); err != nil {
				return err
			}
		}
		return nil
	}
	return sideBySide(reads)
}

func sideBySide(calls []func() error) error {
	const parallelCalls = 16
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for _, call := range calls {
		group.Go(call)
	}
	return group.Wait()
}

// QueryEach returns the items of each range, which it reads together.
func (s *Store) QueryEach(ctx context.Context, ranges ...table.Range) ([][]table.Item, error) {
	found := make([][]table.Item, len(ranges))
	reads := make([]func() error, len(ranges))
	for i, r := range ranges {
		reads[i] = func() (err error) {
			found[i], err = s.Query(ctx, r)
			return err
		}
	}
	return found, s.Together(reads...)
}

// SumEach reads a total or a checksum for each of the names, side by side.
func (s *Store) SumEach(ctx context.Context, names []string, partitionOf func(string) string) ([]int64, error) {
	ranges := make([]table.Range, len(names))
	for i, name := range names {
		ranges[i] = table.Range{Partition: partitionOf(name)}
	}
	found, err := s.QueryEach(ctx, ranges...)
	sums := make([]int64, len(found))
	for i, parts := range found {
		sums[i] = layout.SumOf(parts)
	}
	return sums, err
}
