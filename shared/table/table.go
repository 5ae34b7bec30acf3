// Package table is the storage interface. It is the part of DynamoDB that the
// Service Manager uses, and is small enough to implement on a local file as well.
package table

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// Table is a sorted key-value store with conditional transactions. Reads see
// every write that has returned. Until it returns, a write's items become visible
// one by one, in any order, so two items that were read may not be of one moment.
// An expired item counts as absent everywhere.
type Table interface {
	// Get returns one item per key, in order. A missing one is the zero Item.
	Get(ctx context.Context, keys ...Key) ([]Item, error)
	// Query returns a range, in ascending order unless the range says otherwise.
	// If the items do not fill the range, it has no more.
	Query(ctx context.Context, r Range) ([]Item, error)
	// Write applies all actions or none. It returns a *ConditionError if a
	// condition does not hold, and ErrLimit if the request is over a limit.
	// After any other error, the actions may or may not have been applied.
	Write(ctx context.Context, actions ...Action) error
}

// Key names an item. Both parts are non-empty UTF-8.
type Key struct {
	Partition string
	Sort      string
}

// Item is one stored value.
type Item struct {
	Key
	// Format is the version of the stored format.
	Format int
	// Rev is the revision, which conditions compare.
	Rev   string
	Data  []byte
	Count int64
	// Expires is when the item expires, in Unix seconds. Zero means never.
	Expires int64
}

// Exists tells a stored item from the zero Item that stands for a missing one.
func (i Item) Exists() bool { return i.Partition != "" }

// Expired reports whether the item's time to live has passed.
func (i Item) Expired(now time.Time) bool { return i.Expires != 0 && i.Expires <= now.Unix() }

// Range selects items of one partition. Both bounds are inclusive, and an
// empty bound or a zero limit means none.
type Range struct {
	Partition string
	From, To  string
	Limit     int
	// Descending starts the read at To.
	Descending bool
	// MaxBytes ends the result at the item with which the sizes reach it. It bounds the
	// memory of a read, and not its cost, because DynamoDB reads up to 1 MB at a time.
	MaxBytes int
}

// Holds reports whether a sort key is within the bounds.
func (r Range) Holds(sort string) bool { return sort >= r.From && (r.To == "" || sort <= r.To) }

// Result collects the items of a query, and knows when they fill the range.
type Result struct {
	Range Range
	Items []Item
	bytes int
}

// Add appends an item, unless the result is full.
func (r *Result) Add(item Item) {
	if r.Full() {
		return
	}
	// A result that has more than a few items mostly reaches its limit.
	const few, usualLimit = 4, 100
	if len(r.Items) == few {
		r.Items = slices.Grow(r.Items, max(min(r.Range.Limit, usualLimit)-few, 0))
	}
	r.Items = append(r.Items, item)
	r.bytes += item.Size()
}

// Full reports whether the items have reached one of the range's limits.
func (r *Result) Full() bool { return r.Range.reaches(len(r.Items), r.bytes) }

// FilledBy reports whether the result of a query has reached a limit, so that more items may follow it.
func (r Range) FilledBy(items []Item) bool { return r.reaches(len(items), SizeOf(items)) }

// SizeOf adds up the sizes of the items.
func SizeOf(items []Item) (bytes int) {
	for _, item := range items {
		bytes += item.Size()
	}
	return bytes
}

func (r Range) reaches(count, bytes int) bool {
	enoughItems := r.Limit > 0 && count >= r.Limit
	enoughBytes := r.MaxBytes > 0 && bytes >= r.MaxBytes
	return enoughItems || enoughBytes
}

// Verb is what an action does to its item.
type Verb int

// These are the verbs. Check only tests its condition. Add raises the item's
// Count by the action's Count, and creates the item if it does not exist. If
// the action has a Rev, Add also gives the item that revision.
const (
	Put Verb = iota
	Delete
	Check
	Add
)

// Condition is what must hold of an item for a transaction to apply. Absent
// requires that the item does not exist, and Rev that it has that revision.
// Counts requires that its count is Count, where a missing item counts zero.
// NotRev requires that it is missing, or does not have that revision. If
// several are set, one is enough. The zero value always holds.
type Condition struct {
	Absent bool
	Rev    string
	Counts bool
	Count  int64
	NotRev string
}

// Holds evaluates the condition against the current item.
func (c Condition) Holds(current Item) bool {
	switch {
	case c == Condition{}:
		return true
	case c.Counts && c.Count == current.Count:
		return true
	case c.NotRev != "" && c.NotRev != current.Rev:
		return true
	case !current.Exists():
		return c.Absent
	default:
		return c.Rev != "" && c.Rev == current.Rev
	}
}

// Action is one part of a transaction.
type Action struct {
	Verb Verb
	Item Item
	If   Condition
	// Loose marks a put or a delete that has no condition, does no harm if it is repeated, and need not be applied
	// together with the others. A write of only such actions is no transaction, and costs half on DynamoDB.
	Loose bool
}

// AreLoose reports whether a write need not be a transaction.
func AreLoose(actions []Action) bool {
	return !slices.ContainsFunc(actions, func(a Action) bool { return !a.Loose })
}

// ConditionError lists the positions of the actions whose conditions failed.
type ConditionError struct{ Failed []int }

func (e *ConditionError) Error() string {
	return fmt.Sprintf("table: conditions of actions %v failed", e.Failed)
}

var (
	// ErrLimit marks a request that DynamoDB would refuse.
	ErrLimit = errors.New("table: over a limit")
	// ErrUnavailable marks throttling, contention or an outage that outlasted the retries.
	ErrUnavailable = errors.New("table: unavailable")
)
