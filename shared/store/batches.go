package store

import (
	"maps"
	"slices"

	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// These are what a batch leaves free for the operation that it belongs to: its record and its index items, and
// also the batch's events.
const (
	operationActions = 11
	operationBytes   = 1 << 20
)

// Full reports whether a batch of writes should end here. Until it does, the
// transaction has room for one more entity of any size, or for a fence, and
// also for the operation that the batch belongs to.
func (tx *Tx) Full() bool {
	// Beside its labels' entries, the largest change has other items, counts and an operation of its own.
	const largestWrite = layout.MaxLabelEntries + 32
	actions, bytes := tx.size()
	return actions > table.MaxActions-largestWrite-operationActions || bytes > table.MaxTransactionBytes/2
}

// Fit calls write, and keeps what that adds if the transaction still has room for an operation. Otherwise
// it reports false, and the caller must call write again in another transaction. The first write always fits.
func (tx *Tx) Fit(write func()) bool {
	before := *tx
	before.changes = slices.Clone(tx.changes)
	before.parents = maps.Clone(tx.parents)
	before.tallies = maps.Clone(tx.tallies)
	write()
	actions, bytes := tx.size()
	fits := actions <= table.MaxActions-operationActions && bytes <= table.MaxTransactionBytes-operationBytes
	if fits || len(before.changes) == 0 {
		return true
	}
	*tx = before
	return false
}

func (tx *Tx) size() (actions, bytes int) {
	actions = len(tx.extra) + len(tx.parents)
	actions += len(tx.counterActions(0)) + len(tx.tallyActions()) + len(tx.revisionActions())
	for _, c := range tx.changes {
		actions += len(c.actions)
		for _, a := range c.actions {
			bytes += a.Item.Size()
		}
	}
	return actions, bytes
}
