package twophase

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/table"
)

// read is one call's view. It gives each item its own moment within the call.
type read struct {
	began time.Time
	took  time.Duration
	dice  uint64
}

// sees reports whether the read sees the old item that a hold keeps. The answer depends on the
// hold's end and not on its key, because keys have random IDs and a seed must replay alike.
func (r read) sees(h hold) bool {
	moment := r.began.Add(scale(mix(r.dice, uint64(h.until.UnixNano())), r.took))
	return moment.Before(h.until)
}

// beginRead waits out a read's latency.
func (t *Table) beginRead(ctx context.Context) (read, error) {
	began := time.Now()
	if err := t.travel(ctx); err != nil {
		return read{}, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	// A throttled table has run out of write units, and its reads suffer only now and then.
	if time.Now().Before(t.throttledUntil) && t.happens(ctx, "read throttled", 300) {
		return read{}, errThrottled
	}
	return read{began: began, took: time.Since(began), dice: t.roll(ctx, "moments")}, nil
}

// Get implements retrying.Service.
func (t *Table) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	r, err := t.beginRead(ctx)
	if err != nil {
		return nil, err
	}
	return t.get(ctx, r, keys)
}

// Query implements retrying.Service.
func (t *Table) Query(ctx context.Context, wanted table.Range) ([]table.Item, error) {
	r, err := t.beginRead(ctx)
	if err != nil {
		return nil, err
	}
	return t.query(ctx, r, wanted)
}

// Glance is a table for a test's own reads. It shows what is visible now, at once and without faults.
type Glance struct{ Of *Table }

// Get implements table.Table.
func (g Glance) Get(ctx context.Context, keys ...table.Key) ([]table.Item, error) {
	return g.Of.get(ctx, read{began: time.Now()}, keys)
}

// Query implements table.Table.
func (g Glance) Query(ctx context.Context, wanted table.Range) ([]table.Item, error) {
	return g.Of.query(ctx, read{began: time.Now()}, wanted)
}

// Write implements table.Table, and always fails.
func (Glance) Write(context.Context, ...table.Action) error { return errors.ErrUnsupported }

func (t *Table) get(ctx context.Context, r read, keys []table.Key) ([]table.Item, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	items, err := t.Committed.Get(ctx, keys...)
	for i := range items {
		if h, ok := t.taken[keys[i].Partition][keys[i].Sort]; ok && r.sees(h) {
			items[i] = h.old
		}
	}
	return items, err
}

func (t *Table) query(ctx context.Context, r read, wanted table.Range) ([]table.Item, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	old := t.oldItemsIn(wanted, r)
	wider := wanted
	if wanted.Limit > 0 {
		wider.Limit += len(old)
	}
	wider.MaxBytes = 0
	items, err := t.Committed.Query(ctx, wider)
	if err != nil {
		return nil, err
	}
	items = slices.DeleteFunc(items, func(item table.Item) bool {
		_, hidden := old[item.Sort]
		return hidden
	})
	for _, item := range old {
		if item.Exists() {
			items = append(items, item)
		}
	}
	slices.SortFunc(items, func(a, b table.Item) int { return strings.Compare(a.Sort, b.Sort) })
	if wanted.Descending {
		slices.Reverse(items)
	}
	result := table.Result{Range: wanted}
	for _, item := range items {
		result.Add(item)
	}
	return result.Items, nil
}

// oldItemsIn returns the old items that a read sees in a range, by their sort keys.
func (t *Table) oldItemsIn(wanted table.Range, r read) map[string]table.Item {
	old := map[string]table.Item{}
	holds := t.taken[wanted.Partition]
	for sort, h := range holds {
		switch {
		case time.Since(h.until) > t.Latency:
			delete(holds, sort)
		case wanted.Holds(sort) && r.sees(h):
			old[sort] = h.old
		}
	}
	return old
}
