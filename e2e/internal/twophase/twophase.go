// Package twophase is a table for tests that behaves as DynamoDB is documented to.
//
//   - A transaction takes all its items, even those that it only checks, and tests their
//     conditions. The items then become visible and free one by one, and some are very late.
//   - A read never waits, and sees each item as it is visible at that item's own moment.
//   - A transaction that meets a taken item is cancelled.
//   - A write can succeed while its answer is lost. A repeat of its token then succeeds too.
//   - Throttling comes in bursts of seconds.
//
// It makes single attempts. The product's rules for retries, in package retrying, go on top.
package twophase

import (
	"context"
	"fmt"
	"sync"
	"time"

	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// Table implements retrying.Service. Its exported fields must be set before its first use.
type Table struct {
	// Committed gets each transaction whole, at the moment when it is decided. Readers of
	// this Table go on seeing the old items until their time has come.
	Committed table.Table
	// Dice returns a random number. Without dice, nothing happens that a test did not ask for.
	Dice func(ctx context.Context, purpose string) uint64
	// Latency is the longest that a call usually takes.
	Latency time.Duration
	// Note, if set, hears of each conflict, late item, lost answer and burst of throttling.
	Note func(event, detail string)

	mu             sync.Mutex
	odds           Odds
	delay          func(context.Context, table.Action) time.Duration
	throttledUntil time.Time
	hotPrefix      string
	hotUntil       time.Time
	// taken holds the items of recent transactions, by partition and sort key.
	taken map[string]map[string]hold
	// unanswered maps the token of each write whose answer was lost to the end of its commit.
	unanswered map[string]time.Time
}

// hold is a transaction's claim on an item. Until it ends, readers see the old item.
type hold struct {
	old   table.Item
	until time.Time
}

var (
	errThrottled  = fmt.Errorf("%w: throttled", table.ErrUnavailable)
	errNoAnswer   = fmt.Errorf("%w: no answer", table.ErrUnavailable)
	errInProgress = fmt.Errorf("%w: the transaction with this token is in progress", table.ErrUnavailable)
)

// Commit implements retrying.Service.
func (t *Table) Commit(ctx context.Context, tx retrying.Transaction) error {
	if err := t.travel(ctx); err != nil {
		return err
	}
	done, lost, err := t.decide(ctx, tx)
	if err != nil {
		return err
	}
	// The commit goes on even if its writer dies.
	if lost || !sleep(ctx, time.Until(done)) {
		return errNoAnswer
	}
	return nil
}

// decide is the first phase. It returns when the last item will be visible, and whether the answer gets lost.
func (t *Table) decide(ctx context.Context, tx retrying.Transaction) (done time.Time, lost bool, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.isThrottled(ctx, tx.Actions) {
		return done, false, errThrottled
	}
	if done, repeated := t.unanswered[tx.Token]; repeated {
		if time.Now().Before(done) {
			return done, false, errInProgress
		}
		return done, false, nil
	}
	keys := make([]table.Key, len(tx.Actions))
	for i, a := range tx.Actions {
		keys[i] = a.Item.Key
	}
	old, err := t.Committed.Get(ctx, keys...)
	if err != nil {
		return done, false, err
	}
	if cancelled := t.reasonsToCancel(tx.Actions, old); cancelled != nil {
		return done, false, cancelled
	}
	if err := t.Committed.Write(ctx, tx.Actions...); err != nil {
		return done, false, err
	}
	done = t.take(keys, old, t.delays(ctx, tx.Actions))
	lost = t.happens(ctx, "answer lost", t.odds.LostAnswer)
	if lost {
		t.note("commit's answer lost", "")
		t.unanswered[tx.Token] = done
	}
	return done, lost, nil
}

// reasonsToCancel gives each item one reason at most. The condition of a taken item is not tested.
func (t *Table) reasonsToCancel(actions []table.Action, current []table.Item) *retrying.CancelledError {
	var cancelled retrying.CancelledError
	now := time.Now()
	for i, a := range actions {
		switch {
		case t.taken[a.Item.Partition][a.Item.Sort].until.After(now):
			cancelled.Contended = true
		case !a.If.Holds(current[i]):
			cancelled.Failed = append(cancelled.Failed, i)
		}
	}
	if cancelled.Contended {
		t.note("conflict", "")
	} else if cancelled.Failed == nil {
		return nil
	}
	return &cancelled
}

// take holds each item for its delay, and returns the end of the longest.
func (t *Table) take(keys []table.Key, old []table.Item, delays []time.Duration) (done time.Time) {
	if t.taken == nil {
		t.taken = map[string]map[string]hold{}
		t.unanswered = map[string]time.Time{}
	}
	now := time.Now()
	var longest time.Duration
	for i, key := range keys {
		if t.taken[key.Partition] == nil {
			t.taken[key.Partition] = map[string]hold{}
		}
		t.taken[key.Partition][key.Sort] = hold{old: old[i], until: now.Add(delays[i])}
		longest = max(longest, delays[i])
	}
	return now.Add(longest)
}

// travel is the way to the table. A caller whose context ends on the way has no effect.
func (t *Table) travel(ctx context.Context) error {
	if !sleep(ctx, t.Latency/20+t.below(ctx, "latency", t.Latency/2)) {
		return fmt.Errorf("%w: %w", table.ErrUnavailable, ctx.Err())
	}
	return nil
}

// sleep ends early only at the context's deadline. A timer for each call would slow the simulation down.
func sleep(ctx context.Context, d time.Duration) (inTime bool) {
	if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) <= d {
		<-ctx.Done()
		return false
	}
	time.Sleep(d)
	return ctx.Err() == nil
}

func (t *Table) note(event, detail string) {
	if t.Note != nil {
		t.Note(event, detail)
	}
}
