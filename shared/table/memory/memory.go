// Package memory is a table without durability, for tests that run many scenarios and must be fast.
package memory

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"servicemanager/shared/table"
)

// Table implements table.Table. The zero value is empty and ready.
type Table struct {
	mu sync.Mutex
	// partitions holds the items of each partition in the order of their sort keys.
	partitions map[string][]table.Item
}

func (t *Table) find(key table.Key) (int, bool) {
	return slices.BinarySearchFunc(t.partitions[key.Partition], key.Sort, func(item table.Item, sort string) int {
		return strings.Compare(item.Sort, sort)
	})
}

func (t *Table) current(key table.Key) table.Item {
	if i, ok := t.find(key); ok && !t.partitions[key.Partition][i].Expired(time.Now()) {
		return t.partitions[key.Partition][i]
	}
	return table.Item{}
}

// Get implements table.Table.
func (t *Table) Get(_ context.Context, keys ...table.Key) ([]table.Item, error) {
	if err := table.ValidateKeys(keys...); err != nil {
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	items := make([]table.Item, len(keys))
	for i, key := range keys {
		items[i] = t.current(key)
	}
	return items, nil
}

// Query implements table.Table.
func (t *Table) Query(_ context.Context, r table.Range) ([]table.Item, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	items := t.partitions[r.Partition]
	if r.To != "" {
		end, found := t.find(table.Key{Partition: r.Partition, Sort: r.To})
		if found {
			end++
		}
		items = items[:end]
	}
	start, _ := t.find(table.Key{Partition: r.Partition, Sort: r.From})
	inOrder := slices.All(items[start:])
	if r.Descending {
		inOrder = slices.Backward(items[start:])
	}
	result := table.Result{Range: r}
	now := time.Now()
	for _, item := range inOrder {
		if result.Full() {
			break
		}
		if !item.Expired(now) {
			result.Add(item)
		}
	}
	return result.Items, nil
}

// Write implements table.Table.
func (t *Table) Write(_ context.Context, actions ...table.Action) error {
	if err := table.ValidateWrite(actions); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	writes, err := table.Resolve(actions, t.current)
	if err != nil {
		return err
	}
	if t.partitions == nil {
		t.partitions = map[string][]table.Item{}
	}
	for _, w := range writes {
		items := t.partitions[w.Item.Partition]
		i, found := t.find(w.Item.Key)
		if found {
			items = slices.Delete(items, i, i+1)
		}
		if w.Verb == table.Put {
			items = slices.Insert(items, i, w.Item)
		}
		t.partitions[w.Item.Partition] = items
	}
	return nil
}

// Items returns everything stored, in no order.
func (t *Table) Items() ([]table.Item, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var all []table.Item
	for _, items := range t.partitions {
		all = append(all, items...)
	}
	return all, nil
}
