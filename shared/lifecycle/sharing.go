package lifecycle

import (
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

func referencesTo(instance *model.Instance) store.Children {
	return store.Children{Kind: model.Instances, Field: "referenced_instance_id", Value: instance.ID}
}

func bindingsOf(instance *model.Instance) store.Children {
	return store.Children{Kind: model.Bindings, Field: "service_instance_id", Value: instance.ID}
}

// refer makes a new instance of the generated plan a reference to the instance that its parameters name.
func (tx txn) refer(instance *model.Instance, plan *model.Plan, parameters json.RawMessage) error {
	if !plan.Reference {
		return nil
	}
	target := &model.Instance{Meta: model.Meta{ID: referencedID(parameters)}}
	if target.ID == "" {
		return model.Invalid("A reference needs the parameter referenced_instance_id.")
	}
	if err := tx.Store.Load(tx.ctx, target); err != nil {
		return err
	}
	if target.Owner != instance.Owner {
		return model.Errorf(model.NotFound, "There is no service instance with the ID %q that has the same platform and tenant as the reference.", target.ID)
	}
	if err := idle(target); err != nil {
		return err
	}
	targetPlan, err := tx.fetchPlan(tx.ctx, target.PlanID)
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
	tx.Save(target) // so that an unshare or a delete that saw no references starts over
	return nil
}

type reference struct {
	TargetID string `json:"referenced_instance_id"`
}

func referencedID(parameters json.RawMessage) string {
	var r reference
	_ = json.Unmarshal(parameters, &r) // anything else names no instance
	return r.TargetID
}

func referenceParameters(instance *model.Instance) json.RawMessage {
	text, _ := model.Marshal(reference{instance.TargetID}) // a string always encodes
	return text
}
