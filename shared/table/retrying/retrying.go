// Package retrying holds the rules for trying a call to DynamoDB again. The real table and the
// tests' model of it both sit below these rules, so the tests run the rules that run on AWS.
package retrying

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"servicemanager/shared/table"
)

// Service makes single attempts. Its errors wrap table.ErrUnavailable when the call was
// throttled or got no answer.
type Service interface {
	Get(ctx context.Context, keys ...table.Key) ([]table.Item, error)
	Query(ctx context.Context, r table.Range) ([]table.Item, error)
	// Commit returns a *CancelledError if it is certain that nothing was applied.
	Commit(ctx context.Context, tx Transaction) error
}

// Transaction is one write. A service applies each token once, and answers a repeat with success.
type Transaction struct {
	Token string
	// At is the time that expiries are compared with. It is fixed, because a repeat must not differ.
	At      time.Time
	Actions []table.Action
}

// CancelledError says why a transaction was not applied.
type CancelledError struct {
	// Failed holds the positions of the actions whose conditions failed.
	Failed []int
	// Contended means that an item was in use by another transaction, or was throttled.
	Contended bool
}

func (e *CancelledError) Error() string {
	return fmt.Sprintf("transaction cancelled: failed conditions %v, contended %t", e.Failed, e.Contended)
}

// Table implements table.Table on a service.
type Table struct {
	Service Service
	Jitter  Jitter
}

// Get implements table.Table.
func (t Table) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	if err := table.ValidateKeys(keys...); err != nil {
		return nil, err
	}
	return t.read(ctx, func() ([]table.Item, error) { return t.Service.Get(ctx, keys...) })
}

// Query implements table.Table.
func (t Table) Query(ctx context.Context, r table.Range) ([]table.Item, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	return t.read(ctx, func() ([]table.Item, error) { return t.Service.Query(ctx, r) })
}

func (t Table) read(ctx context.Context, attempt func() ([]table.Item, error)) ([]table.Item, error) {
	pace := NewPace(t.Jitter)
	for {
		items, err := attempt()
		if !errors.Is(err, table.ErrUnavailable) || !pace.Pause(ctx) {
			return items, err
		}
	}
}

// Write implements table.Table.
func (t Table) Write(ctx context.Context, actions ...table.Action) error {
	if err := table.ValidateWrite(actions); err != nil {
		return err
	}
	pace := NewPace(t.Jitter)
	tx := newTransaction(actions)
	for {
		err := t.Service.Commit(ctx, tx)
		cancelled, isCancelled := errors.AsType[*CancelledError](err)
		switch {
		case isCancelled && !cancelled.Contended:
			return &table.ConditionError{Failed: cancelled.Failed}
		case isCancelled:
			// Such a cancellation decides nothing, even if a condition failed. The contended items'
			// conditions were not tested, and the caller needs all the failures to tell their cause.
			tx = newTransaction(actions)
			err = fmt.Errorf("%w: %w", table.ErrUnavailable, err)
		case !errors.Is(err, table.ErrUnavailable):
			return err
		}
		// After a lost answer the token stays the same, so the repeat shows whether the write was applied.
		if !pace.Pause(ctx) {
			return err
		}
	}
}

func newTransaction(actions []table.Action) Transaction {
	return Transaction{Token: rand.Text(), At: time.Now(), Actions: actions}
}
