package resource

import (
	"context"
	"encoding/json"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// referenceParameters are the parameters of a reference, which is an instance that only
// points to a shared one. No broker knows a reference.
type referenceParameters struct {
	TargetID string `json:"referenced_instance_id"`
}

// ReferencedID returns the ID of the instance that a request's parameters name, or "".
func ReferencedID(parameters json.RawMessage) string {
	var reference referenceParameters
	// Parameters of any other shape name no instance.
	_ = json.Unmarshal(parameters, &reference)
	return reference.TargetID
}

// ParametersOfReference returns the parameters that a reference was made with.
func ParametersOfReference(reference *model.Instance) json.RawMessage {
	// A string always encodes.
	text, _ := model.Marshal(referenceParameters{TargetID: reference.TargetID})
	return text
}

// MakeReference points a new instance of the reference plan to the shared instance that its parameters name.
func MakeReference(
	ctx context.Context, s *store.Store, tx operation.Tx,
	instance *model.Instance, plan *model.Plan, parameters json.RawMessage,
) error {
	target := &model.Instance{Meta: model.Meta{ID: ReferencedID(parameters)}}
	if target.ID == "" {
		return model.Invalid("A reference needs the parameter referenced_instance_id.")
	}
	if err := s.Load(ctx, target); err != nil {
		return err
	}
	if target.Owner != instance.Owner {
		return model.Errorf(model.NotFound,
			"There is no service instance with the ID %q that has the same platform and tenant as the reference.",
			target.ID)
	}
	if err := operation.RequireIdle(target); err != nil {
		return err
	}
	targetPlan, err := lookup.Plan(ctx, s, target.PlanID)
	if err != nil {
		return err
	}
	switch {
	case !target.Shared:
		return model.Invalid("The service instance %q is not shared.", target.ID)
	case targetPlan.OfferingID != plan.OfferingID:
		return model.Invalid("The service instance %q belongs to another offering than this reference plan.", target.ID)
	}
	instance.TargetID = target.ID
	// Writing the target as it is makes this request start over if the target has been unshared or locked since.
	tx.Save(target)
	return nil
}
