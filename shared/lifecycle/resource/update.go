package resource

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"

	"servicemanager/shared/audit"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// CheckPlanChange holds our own rules for a change of plan. They also apply to a platform.
func CheckPlanChange(instance *model.Instance, current, next *model.Plan) error {
	switch {
	case next.OfferingID != current.OfferingID:
		return model.Invalid("The plan %q belongs to another offering than the instance.", next.Name)
	case next.Reference || current.Reference:
		return model.Invalid("An instance cannot change to or from the plan of references.")
	case instance.Shared && !next.Shareable:
		return model.Invalid("The instance is shared, and the plan %q does not support sharing.", next.Name)
	}
	return nil
}

// ApplyPending makes the instance's pending change its present state.
func ApplyPending(ctx context.Context, v *vault.Vault, instance *model.Instance) error {
	next := instance.Pending
	instance.Pending = nil
	// The context may be all that shows this.
	instance.HasUnseenParameters = model.HasUnknownParameters(instance)
	instance.Name = next.Name
	instance.PlanID = next.PlanID
	instance.Context = next.Context
	instance.CallerContext = next.CallerContext
	instance.Maintenance = next.Maintenance
	instance.Labels = next.Labels
	instance.DashboardURL = cmp.Or(next.DashboardURL, instance.DashboardURL)
	if next.Metadata != nil {
		instance.Metadata = next.Metadata
	}
	if next.Parameters == nil {
		return nil
	}
	place := vault.At(instance, secret.Parameters)
	update, err := v.Open(ctx, place, next.Parameters)
	if err != nil {
		return err
	}
	merged, err := MergeParameters(ctx, v, instance, update)
	if err != nil {
		return err
	}
	instance.Parameters, err = v.Seal(ctx, place, merged)
	return err
}

// NoteParameters says on a new update that it sends these parameters, if there are any.
func NoteParameters(op *model.Operation, sent json.RawMessage) {
	if op.Type == model.Update && !model.IsNull(sent) {
		op.Change.Fields = audit.With(op.Change.Fields, "parameters")
	}
}

// MarkUnrepeatable remembers the pending update as one for which the broker said update_repeatable: false.
func MarkUnrepeatable(ctx context.Context, v *vault.Vault, instance *model.Instance) error {
	fingerprint, err := pendingFingerprint(ctx, v, instance)
	if err != nil {
		return err
	}
	instance.Unrepeatable, err = v.Seal(ctx, vault.At(instance, secret.UnrepeatableUpdate), fingerprint)
	return err
}

// RequireRepeatable refuses the pending update if it is the one that MarkUnrepeatable remembered.
func RequireRepeatable(ctx context.Context, v *vault.Vault, instance *model.Instance) error {
	refused, err := v.Open(ctx, vault.At(instance, secret.UnrepeatableUpdate), instance.Unrepeatable)
	if err != nil || refused == nil {
		return err
	}
	fingerprint, err := pendingFingerprint(ctx, v, instance)
	if err != nil {
		return err
	}
	if bytes.Equal(fingerprint, refused) {
		return model.Errorf(model.Unprocessable,
			"This update has failed before, and the broker said that repeating it would fail too.")
	}
	return nil
}

// pendingFingerprint hashes what the pending update asks of the broker. The hash is stored, so its input
// must keep its form.
func pendingFingerprint(ctx context.Context, v *vault.Vault, instance *model.Instance) ([]byte, error) {
	next := instance.Pending
	fields, err := secret.OpenJSON[parameters](ctx, v, vault.At(instance, secret.Parameters), next.Parameters)
	if err != nil {
		return nil, err
	}
	// Encoding sorts the keys. It cannot fail on what was just decoded.
	sorted, _ := model.Marshal(fields)
	asked := fmt.Appendf(nil, "%q %q %q %s", instance.PlanID, next.PlanID, next.Maintenance.Version, sorted)
	if next.Name != instance.Name {
		asked = fmt.Appendf(asked, " %q", next.Name)
	}
	if !bytes.Equal(next.CallerContext, instance.CallerContext) {
		asked = fmt.Appendf(asked, " context %s", next.CallerContext)
	}
	sum := sha256.Sum256(asked)
	return sum[:], nil
}
