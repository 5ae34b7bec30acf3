package resource

import (
	"context"
	"slices"
	"time"

	"servicemanager/shared/audit"
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/telemetry"
)

// MergedReads is for how long a caller's further reads of a binding's credentials may add no event. Operators poll.
const MergedReads = 10 * time.Minute

// Disclosures records who is given credentials. It is safe for concurrent use.
type Disclosures struct {
	Store *store.Store
	// recorded holds when each read last got an event from this process.
	recorded memo.Memo[read, time.Time]
}

type read struct {
	by model.Requester
	// binding is a position, because a platform may use an ID again.
	binding string
}

// Record must succeed before an answer with the bindings' credentials is given.
func (d *Disclosures) Record(ctx context.Context, bindings ...*model.Binding) error {
	// A transaction of that many events is well below table.MaxTransactionBytes, however long their names are.
	const perTransaction = 500
	origin := telemetry.OriginOf(ctx)
	readOf := func(b *model.Binding) read { return read{by: origin.Requester, binding: layout.Position(&b.Meta)} }
	bindings = slices.DeleteFunc(slices.Clone(bindings), func(b *model.Binding) bool {
		at, _ := d.recorded.Get(readOf(b))
		return time.Since(at) < MergedReads
	})
	began := time.Now()
	for some := range slices.Chunk(bindings, perTransaction) {
		err := d.Store.Transact(ctx, func(tx *store.Tx) error {
			tx.Note(audit.Reads(origin, some, tx.Find)...)
			return nil
		})
		if err != nil {
			return &model.Error{
				Code:        model.Unavailable,
				Description: "The credentials are not given, because their reading could not be recorded. Try again.",
				Cause:       err,
			}
		}
		for _, b := range some {
			d.recorded.Put(readOf(b), began, memo.Small)
		}
	}
	return nil
}
