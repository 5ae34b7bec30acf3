package provision

import (
	"bytes"
	"context"
	"crypto/sha256"

	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// Retry is a request's Idempotency-Key, and its body in a form that is the same for equal bodies.
type Retry struct {
	Key  string
	Body []byte
}

func (r Retry) fingerprint() []byte {
	sum := sha256.Sum256(r.Body)
	return sum[:]
}

// receiptKey keeps the keys of different callers, and of instances and bindings, apart.
func receiptKey(kind model.Kind, order Order) []string {
	return append(order.Caller.Identity(), string(kind), order.Retry.Key)
}

// earlierOutcome returns the operation that answers the order because of its key, or nil.
//
// A create that a busy broker put off has made nothing, and its caller was told to try again. So its key
// is free, and spentRev is then the revision of the receipt that the next attempt replaces.
func (p Provisioner) earlierOutcome(
	ctx context.Context, kind model.Kind, order Order,
) (op *model.Operation, spentRev string, err error) {
	if order.Retry.Key == "" {
		return nil, "", nil
	}
	receipt, err := p.Store.Receipt(ctx, receiptKey(kind, order))
	if err != nil || receipt == nil {
		return nil, "", err
	}
	op, err = p.operationOf(ctx, receipt, order)
	if err != nil {
		return nil, "", err
	}
	wasPutOff := op.Error.IsBusy() && op.CleanupSince.IsZero()
	if wasPutOff && receipt.Rev != "" {
		return nil, receipt.Rev, nil
	}
	return op, "", nil
}

// operationOf returns the operation that an earlier request with the order's key began.
func (p Provisioner) operationOf(ctx context.Context, receipt *store.Receipt, order Order) (*model.Operation, error) {
	op := &model.Operation{Meta: model.Meta{ID: receipt.OperationID}}
	fingerprint, err := p.Vault.Open(ctx, vault.At(op, secret.RequestFingerprint), receipt.Fingerprint)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(fingerprint, order.Retry.fingerprint()) {
		return nil, model.Errorf(model.Unprocessable,
			"This Idempotency-Key was used with another body in the last 24 hours.")
	}
	if err := p.Store.Load(ctx, op); err != nil {
		return nil, err
	}
	// An operation is kept for longer than its receipt, so a missing one is not visible yet.
	if !op.Exists() {
		return nil, store.ErrTorn
	}
	if err := order.Caller.Knows(ctx, p.Store, op); err != nil {
		return nil, err
	}
	return p.Store.Shown(ctx, op)
}

// keepReceipt remembers which operation the order's key began. The fingerprint is sealed,
// because a bare hash would let someone guess a weak secret in the parameters.
func (p Provisioner) keepReceipt(
	ctx context.Context, tx operation.Tx, kind model.Kind, order Order, op *model.Operation, spentRev string,
) error {
	if order.Retry.Key == "" {
		return nil
	}
	sealed, err := p.Vault.Seal(ctx, vault.At(op, secret.RequestFingerprint), order.Retry.fingerprint())
	if err != nil {
		return err
	}
	tx.PutReceipt(receiptKey(kind, order), store.Receipt{OperationID: op.ID, Fingerprint: sealed, Rev: spentRev})
	return nil
}

// requireNoFirstAttempt keeps a repeat from being refused because of the very instance that its first attempt made.
func requireNoFirstAttempt(tx operation.Tx, kind model.Kind, order Order, spentRev string) {
	if order.Retry.Key != "" {
		tx.RequireReceipt(receiptKey(kind, order), spentRev)
	}
}
