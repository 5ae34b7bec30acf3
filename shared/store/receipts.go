package store

import (
	"context"
	"encoding/json"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

const receiptLife = 24 * time.Hour

// Receipt remembers which operation a request with an idempotency key began.
type Receipt struct {
	OperationID string       `json:"operation_id"`
	Fingerprint model.Sealed `json:"fingerprint"`
	// Rev is that of the stored item. A receipt of format 1 has none.
	Rev string `json:"-"`
}

// Receipt returns the receipt under a key, or nil.
func (s *Store) Receipt(ctx context.Context, key []string) (*Receipt, error) {
	items, err := s.Get(ctx, layout.ReceiptKey(key))
	if err != nil || !items[0].Exists() {
		return nil, err
	}
	receipt := &Receipt{Rev: items[0].Rev}
	return receipt, json.Unmarshal(items[0].Data, receipt)
}

// PutReceipt keeps a receipt for a day. The transaction is built again if the key is taken, unless
// by the receipt whose Rev this one has. That one is replaced.
func (tx *Tx) PutReceipt(key []string, receipt Receipt) {
	// A receipt holds only a string and bytes, which always encode.
	data, _ := json.Marshal(receipt)
	expires := time.Now().Add(receiptLife).Unix()
	tx.extra = append(tx.extra, table.Action{
		Item: table.Item{Key: layout.ReceiptKey(key), Rev: newRev(), Data: data, Expires: expires},
		If:   table.Condition{Absent: true, Rev: receipt.Rev},
	})
}

// RequireReceipt lets the transaction commit only if a key has no receipt, or the one with this revision.
func (tx *Tx) RequireReceipt(key []string, rev string) {
	tx.check(layout.ReceiptKey(key), table.Condition{Absent: true, Rev: rev})
}
