package lifecycle

import (
	"cmp"
	"context"
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/vault"
)

// checkPlanChange holds the rules that are ours, and so also bind a platform.
func checkPlanChange(instance *model.Instance, current, next *model.Plan) error {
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

func (e *Engine) applyPending(ctx context.Context, instance *model.Instance) error {
	next := instance.Pending
	instance.Name, instance.PlanID, instance.Context = next.Name, next.PlanID, next.Context
	instance.Maintenance, instance.Labels, instance.Pending = next.Maintenance, next.Labels, nil
	if instance.DashboardURL = cmp.Or(next.DashboardURL, instance.DashboardURL); next.Metadata != nil {
		instance.Metadata = next.Metadata
	}
	if next.Parameters == nil {
		return nil
	}
	place := vault.At(instance, parametersField)
	parameters, err := e.Vault.Open(ctx, place, next.Parameters)
	if err == nil {
		parameters, err = e.mergedParameters(ctx, instance, parameters)
	}
	if err == nil {
		instance.Parameters, err = e.Vault.Seal(ctx, place, parameters)
	}
	return err
}

// mergedParameters replaces top-level keys, which is how OSB's updates read.
func (e *Engine) mergedParameters(ctx context.Context, instance *model.Instance, update json.RawMessage) ([]byte, error) {
	merged, err := openJSON[map[string]json.RawMessage](ctx, e.Vault, vault.At(instance, parametersField), instance.Parameters)
	if err == nil {
		err = json.Unmarshal(update, &merged)
	}
	if err != nil {
		return nil, err
	}
	text, err := model.Marshal(merged)
	if len(text) > model.MaxValueBytes {
		return nil, model.Invalid("With those sent before, the parameters would have %d bytes; the limit is %d KiB.", len(text), model.MaxValueBytes>>10)
	}
	return text, err
}
