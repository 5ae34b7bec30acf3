package view

import (
	"context"
	"encoding/json"
	"fmt"
	"sync/atomic"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// limitsReader tells, for one request, which plans are on offer to a caller. It reads the small
// item that a plan has only if it is retired or limited, and never the plan. It is safe for concurrent use.
type limitsReader struct {
	store  *store.Store
	admits func(model.PlanLimits) bool

	// withheld holds all the plans that are not on offer, once they are known.
	withheld atomic.Pointer[map[string]bool]
	// areMany is set once it is clear that too many plans have limits to read them all.
	areMany atomic.Bool
}

// mark sets, for each of the plans, whether it is on offer.
func (r *limitsReader) mark(ctx context.Context, planIDs []string, offered map[string]bool) error {
	if len(planIDs) == 0 {
		return nil
	}
	withheld, err := r.withheldOf(ctx, planIDs)
	for _, id := range planIDs {
		offered[id] = !withheld[id]
	}
	return err
}

// withheldOf may also return other plans than those asked for. Few plans have limits as a rule, and
// one read unit then gives them all.
func (r *limitsReader) withheldOf(ctx context.Context, planIDs []string) (map[string]bool, error) {
	if all := r.withheld.Load(); all != nil {
		return *all, nil
	}
	if !r.areMany.Load() {
		firstFew := list.Span{}.In(layout.LimitsPartition, list.EntriesPerRecord)
		items, err := r.store.Query(ctx, firstFew)
		if err != nil {
			return nil, err
		}
		if !firstFew.FilledBy(items) {
			all, err := r.withheldAmong(items)
			if err == nil {
				r.withheld.Store(&all)
			}
			return all, err
		}
		r.areMany.Store(true)
	}
	keys := make([]table.Key, len(planIDs))
	for i, id := range planIDs {
		keys[i] = layout.LimitsKey(id)
	}
	items, err := r.store.Get(ctx, keys...)
	if err != nil {
		return nil, err
	}
	return r.withheldAmong(items)
}

func (r *limitsReader) withheldAmong(items []table.Item) (map[string]bool, error) {
	withheld := map[string]bool{}
	for _, item := range items {
		if !item.Exists() {
			continue
		}
		var limits model.PlanLimits
		if err := json.Unmarshal(item.Data, &limits); err != nil {
			return nil, fmt.Errorf("decode the limits of plan %q: %w", item.Sort, err)
		}
		withheld[item.Sort] = !r.admits(limits)
	}
	return withheld, nil
}
