package store_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/storetest"
	"servicemanager/shared/table"
	"servicemanager/shared/table/memory"
	"servicemanager/shared/table/retrying"
	"servicemanager/shared/table/tabletest"
)

func TestInsertionsWhoseAnswersAreLostAreWrittenOnce(t *testing.T) {
	const count = 200
	stored := &memory.Table{}
	var writes atomic.Int64
	s := store.New(tabletest.Spy{Table: stored, Around: func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		items, err := do()
		if call.Actions != nil && writes.Add(1)%2 == 1 {
			return nil, table.ErrUnavailable
		}
		return items, err
	}})
	s.Jitter = func(time.Duration) time.Duration { return 0 }
	insertions := make([]store.Insertion, count)
	for n := range insertions {
		platform := &model.Platform{Meta: s.NewMeta(""), Name: fmt.Sprint("platform-", n)}
		insertions[n] = store.Insertion{Entity: platform, Write: func(tx *store.Tx) { tx.Save(platform) }}
	}
	if err := s.InsertAll(retrying.Insist(t.Context()), insertions); err != nil {
		t.Fatal(err)
	}
	items, _ := stored.Items()
	if entities, err := storetest.Audit(t.Context(), s, items); err != nil || len(entities) != count {
		t.Errorf("%d of %d are stored: %v", len(entities), count, err)
	}
}
