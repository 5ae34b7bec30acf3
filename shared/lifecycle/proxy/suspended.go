package proxy

import (
	"bytes"
	"context"
	"crypto/sha256"

	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// admitIfSuspended lets a suspended platform delete, and repeat what was admitted before. A refusal of
// the repeat would tell the platform that nothing was done, while the broker does it.
func (c *call) admitIfSuspended(ctx context.Context) error {
	if !c.caller.Platform.Suspended || c.opType() == model.Delete {
		return nil
	}
	isRepeat, err := c.repeatsWhatWasAdmitted(ctx)
	if err != nil || isRepeat {
		return err
	}
	return model.Invalid("The platform is suspended. It can read and delete, but not provision, update or bind.")
}

func (c *call) repeatsWhatWasAdmitted(ctx context.Context) (bool, error) {
	r := c.record()
	if !c.isOnRecord() || r.Common().Orphan {
		return false, nil
	}
	if c.creates() && r.Base().Undergoing(model.Create) {
		return c.binding != nil || c.repeatsGrantedPlan(), nil
	}
	// Otherwise a broker might take other values for a change, so it must be the very request. A create
	// that has finished still counts, because the platform may have lost its answer.
	latest := r.Base().LastOperation
	if latest == nil || latest.Type != c.opType() || latest.State == model.Failed {
		return false, nil
	}
	if !c.creates() && !latest.Active() {
		return false, nil
	}
	op := &model.Operation{Meta: model.Meta{ID: latest.ID}}
	if err := c.Store.Load(ctx, op); err != nil {
		return false, err
	}
	admitted, err := c.Vault.Open(ctx, vault.At(op, secret.RequestFingerprint), op.Work.Fingerprint)
	return bytes.Equal(admitted, c.fingerprint()), err
}

// noteRequest lets the call's operation know a repeat of its request.
func (c *call) noteRequest(ctx context.Context) (err error) {
	if c.opType() != model.Delete {
		c.op.Work.Fingerprint, err = c.Vault.Seal(ctx, vault.At(c.op, secret.RequestFingerprint), c.fingerprint())
	}
	return err
}

func (c *call) fingerprint() []byte {
	sum := sha256.Sum256(model.Compact(c.request.Body))
	return sum[:]
}
