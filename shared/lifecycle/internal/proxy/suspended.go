package proxy

import (
	"bytes"
	"context"
	"crypto/sha256"

	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// admitIfSuspended lets a suspended platform delete, and repeat what was admitted before. A refusal of
// the repeat would tell the platform that nothing was done, while the broker does it.
func (c *call) admitIfSuspended(ctx context.Context, tx operation.Tx) error {
	if !c.caller.Platform.Suspended || c.opType() == model.Delete {
		return nil
	}
	isRepeat, err := c.repeatsWhatWasAdmitted(ctx, tx)
	if err != nil || isRepeat {
		return err
	}
	return model.Invalid("The platform is suspended. It can read and delete, but not provision, update or bind.")
}

func (c *call) repeatsWhatWasAdmitted(ctx context.Context, tx operation.Tx) (bool, error) {
	r := c.record()
	// After a delete that the broker may have finished, a create would make something new.
	if !c.isOnRecord() || r.Common().Orphan || tracking.LatestOf(r).MayHaveDeleted() {
		return false, nil
	}
	if c.creates() {
		return c.binding != nil || c.repeatsGrantedPlan(), nil
	}
	if !r.Base().Undergoing(model.Update) {
		return false, nil
	}
	running, err := tx.Running(r)
	if err != nil {
		return false, err
	}
	admitted, err := c.Vault.Open(ctx, vault.At(running, secret.RequestFingerprint), running.Work.Update)
	return bytes.Equal(admitted, c.fingerprint()), err
}

// noteUpdate lets the call's operation know a repeat of its request, if that is an update.
func (c *call) noteUpdate(ctx context.Context) (err error) {
	if c.opType() == model.Update {
		c.op.Work.Update, err = c.Vault.Seal(ctx, vault.At(c.op, secret.RequestFingerprint), c.fingerprint())
	}
	return err
}

func (c *call) fingerprint() []byte {
	sum := sha256.Sum256(c.request.Body)
	return sum[:]
}
