// Package store loads records from a table, and changes them in transactions. A record's index entries, unique
// names, totals and tallies change in its own transaction, so once a write has returned, every read shows it.
//
// Package layout says which items those are. Packages trail, list, view and migrate are built on this one,
// and are the only users of its raw reads, such as Get and Query.
package store

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// Store is safe for concurrent use.
type Store struct {
	table table.Table
	// Jitter returns a random pause below a limit. Simulations replace it.
	Jitter func(limit time.Duration) time.Duration

	// EventLife is how long the events that are filed from now on are kept.
	EventLife time.Duration
	// indexedUpTo is the latest format whose migration has been found done, or zero.
	indexedUpTo atomic.Int64
	// isWhole holds while no import is known to be unfinished, and isWritable while writes are known to work.
	isWhole, isWritable belief
	decoded             decodedCache
	// Censuses holds what package view has found when it counted a view of this table.
	Censuses memo.Memo[string, Census]

	clockMu sync.Mutex
	clock   time.Time
}

// New returns the store on a table.
func New(t table.Table) *Store {
	return &Store{table: t, Jitter: rand.N[time.Duration], EventLife: DefaultEventLife}
}

// Now returns the time in the precision that is stored. It never repeats, so
// the entities that one process creates are listed in the order of their
// creation. Only if the system clock is set back by a second or more does Now
// go back with it.
func (s *Store) Now() time.Time {
	s.clockMu.Lock()
	defer s.clockMu.Unlock()
	now := time.Now().UTC().Truncate(time.Microsecond)
	if !now.After(s.clock) && s.clock.Sub(now) < time.Second {
		now = s.clock.Add(time.Microsecond)
	}
	s.clock = now
	return now
}

// NewMeta returns the ID and the timestamps of a new entity. An empty id is replaced by a random one.
func (s *Store) NewMeta(id string) model.Meta {
	if id == "" {
		id = uuid.NewString()
	}
	now := s.Now()
	return model.Meta{ID: id, CreatedAt: now, UpdatedAt: now}
}

// Get reads raw items. It refuses those of a newer format.
func (s *Store) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	return checkFormat(s.table.Get(ctx, keys...))
}

// Query is Get for a range.
func (s *Store) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	return checkFormat(s.table.Query(ctx, r))
}

// checkFormat passes on the result of a read, unless a newer release wrote one of its items.
func checkFormat(items []table.Item, err error) ([]table.Item, error) {
	for _, item := range items {
		if item.Format > layout.Format {
			return nil, model.Errorf(model.Unavailable,
				"The data is in format %d, and this release reads up to format %d. Run a newer release.",
				item.Format, layout.Format)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("read: %w", err)
	}
	return items, nil
}

// pause waits before the retry of something that met a concurrent change. It
// returns an error once the context ends, or after too many attempts.
func (s *Store) pause(ctx context.Context, attempt int) error {
	maxAttempts := 40
	if retrying.Insists(ctx) {
		// This still has an end, because a condition that can never hold is billed at each attempt.
		maxAttempts = 120
	}
	if attempt < maxAttempts && sleep.For(ctx, s.Jitter(2*time.Millisecond<<min(attempt, 7))) {
		return nil
	}
	return fmt.Errorf("%w: still meeting concurrent changes after %d attempts", table.ErrUnavailable, attempt)
}

const (
	// ReadBound is how many entities one request examines at most.
	ReadBound = 10_000
	// PageBytes limits the stored size of a page, so that the response made from it fits Lambda's 6 MB.
	PageBytes = 2 << 20
	// DefaultPageSize is how many entities a page holds unless the caller says otherwise.
	DefaultPageSize = 50
	// MaxPageSize is the most entities that a page holds.
	MaxPageSize = 1000
)
