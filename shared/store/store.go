// Package store keeps entities in a table: their keys, indexes, unique names,
// totals and references. All of these change in the entity's own transaction,
// so once a write has returned, every read and every list shows it.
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
	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// Format is the version of the stored format that this program writes, and the newest that it reads.
const Format = 3

// indexedFormat is the latest format that has added index items. Only the records of an older one are migrated.
const indexedFormat = 2

// Store is safe for concurrent use.
type Store struct {
	table table.Table
	// Jitter returns a random pause below a limit. Simulations replace it.
	Jitter func(limit time.Duration) time.Duration

	// isMigrated is set once the table has been found migrated.
	isMigrated atomic.Bool
	// isWhole holds while no import is known to be unfinished, and isWritable while writes are known to work.
	isWhole, isWritable belief
	decoded             decodedCache
	// censuses holds what the count of each view has found, by its countKey.
	censuses memo.Memo[string, census]

	clockMu sync.Mutex
	clock   time.Time
}

// New returns the store on a table.
func New(t table.Table) *Store { return &Store{table: t, Jitter: rand.N[time.Duration]} }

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

func (s *Store) get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	if len(keys) == 0 {
		return nil, nil
	}
	return checkFormat(s.table.Get(ctx, keys...))
}

func (s *Store) query(ctx context.Context, r table.Range) ([]table.Item, error) {
	return checkFormat(s.table.Query(ctx, r))
}

// checkFormat passes on the result of a read, unless a newer release wrote one of its items.
func checkFormat(items []table.Item, err error) ([]table.Item, error) {
	for _, item := range items {
		if item.Format > Format {
			return nil, model.Errorf(model.Unavailable,
				"The data is in format %d, and this release reads up to format %d. Run a newer release.",
				item.Format, Format)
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
