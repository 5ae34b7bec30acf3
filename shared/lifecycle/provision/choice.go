package provision

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
)

// PlanChoice says which plan an instance is to have. It takes the ID, or the names of the offering and the
// plan. Whatever else it gives must agree with those.
type PlanChoice struct {
	ID                                 string
	OfferingName, PlanName, BrokerName string

	// offeringID confines the search to one offering.
	offeringID string
}

func (c PlanChoice) validate() error {
	switch {
	case c.ID != "":
		return model.CheckRequired("service_plan_id", c.ID)
	case c.OfferingName == "" || c.PlanName == "":
		return model.Invalid("The field service_plan_id is required, " +
			"or else both service_offering_name and service_plan_name.")
	}
	return nil
}

// describe completes a sentence that begins with "There is no".
func (c PlanChoice) describe() string {
	text := fmt.Sprintf("plan %q of an offering %q",
		model.Clip(c.PlanName, model.MaxName), model.Clip(c.OfferingName, model.MaxName))
	if c.BrokerName != "" {
		text += fmt.Sprintf(" at a broker %q", model.Clip(c.BrokerName, model.MaxName))
	}
	return text
}

// offer is a plan that the caller may use, and its broker.
type offer struct {
	plan   *model.Plan
	broker *model.Broker
}

// agreesWith reports whether the offer has each of the names that the choice gives.
func (o offer) agreesWith(c PlanChoice) bool {
	agrees := func(given, actual string) bool { return given == "" || given == actual }
	return agrees(c.PlanName, o.plan.Name) && agrees(c.OfferingName, o.plan.Service.Name) &&
		agrees(c.BrokerName, o.broker.Name)
}

// chosenPlan is usablePlan for a choice. Names are looked up only among the plans that the caller may
// use, so that no other plan makes them ambiguous, or shows that it exists.
func (p Provisioner) chosenPlan(
	ctx context.Context, caller access.Caller, choice PlanChoice,
) (*model.Plan, *model.Broker, error) {
	if choice.ID != "" {
		plan, broker, err := p.usablePlan(ctx, caller, choice.ID)
		if err == nil && !(offer{plan, broker}).agreesWith(choice) {
			err = model.Invalid("The service_plan_id is that of the plan %q of the offering %q, "+
				"which does not agree with the names in the request.", plan.Name, plan.Service.Name)
		}
		return plan, broker, err
	}
	offers, err := p.offersFor(ctx, caller, choice)
	switch {
	case err != nil:
		return nil, nil, err
	case len(offers) == 0:
		return nil, nil, model.Errorf(model.NotFound, "There is no %s.", choice.describe())
	case len(offers) > 1:
		return nil, nil, ambiguity(choice, offers)
	}
	return offers[0].plan, offers[0].broker, nil
}

func ambiguity(choice PlanChoice, offers []offer) error {
	const maxListed = 50
	var choices []string
	for _, o := range offers[:min(len(offers), maxListed)] {
		choices = append(choices, fmt.Sprintf("broker_name %q or service_plan_id %q", o.broker.Name, o.plan.ID))
	}
	return model.Invalid("There are %d brokers with a %s. Choose one with: %s.",
		len(offers), choice.describe(), strings.Join(choices, "; "))
}

func (p Provisioner) offersFor(ctx context.Context, caller access.Caller, choice PlanChoice) ([]offer, error) {
	offeringIDs, err := p.offeringsFor(ctx, choice)
	if err != nil {
		return nil, err
	}
	named := layout.Children{Kind: model.Plans, Field: "name", Value: choice.PlanName}
	planIDs, err := p.idsBelow(ctx, named, "service_offering_id", offeringIDs)
	if err != nil {
		return nil, err
	}
	var offers []offer
	for _, id := range planIDs {
		plan, broker, err := p.usablePlan(ctx, caller, id)
		if model.HasCode(err, model.NotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		// An index may lag behind a rename, so the records have the last word.
		if found := (offer{plan, broker}); plan.Ready && found.agreesWith(choice) {
			offers = append(offers, found)
		}
	}
	return offers, nil
}

// offeringsFor returns the IDs of the offerings that have the choice's name, at its broker if it names one.
func (p Provisioner) offeringsFor(ctx context.Context, choice PlanChoice) ([]string, error) {
	named := layout.Children{Kind: model.Offerings, Field: "name", Value: choice.OfferingName}
	if choice.offeringID != "" {
		return []string{choice.offeringID}, nil
	}
	if choice.BrokerName == "" {
		return p.Store.ChildIDs(ctx, named, 0)
	}
	brokers := layout.Children{Kind: model.Brokers, Field: "name", Value: choice.BrokerName}
	brokerIDs, err := p.Store.ChildIDs(ctx, brokers, 0)
	if err != nil {
		return nil, err
	}
	return p.idsBelow(ctx, named, "broker_id", brokerIDs)
}

// idsBelow narrows a selection to the children of some parents. It reads only indexes, as plans can be large.
func (p Provisioner) idsBelow(
	ctx context.Context, selection layout.Children, parentField string, parentIDs []string,
) ([]string, error) {
	selected, err := p.Store.ChildIDs(ctx, selection, 0)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, parentID := range parentIDs {
		ids, err := p.Store.ChildIDs(ctx, layout.Children{Kind: selection.Kind, Field: parentField, Value: parentID}, 0)
		if err != nil {
			return nil, err
		}
		found = append(found, slices.DeleteFunc(ids, func(id string) bool { return !slices.Contains(selected, id) })...)
	}
	return found, nil
}

// planIDAfter returns the ID of the plan that an instance has after a patch. A name is looked up in the
// offering of the current plan.
func (p Provisioner) planIDAfter(ctx context.Context, patch InstancePatch, current *model.Plan) (string, error) {
	id := current.ID
	patch.PlanID.Apply(&id)
	if patch.PlanName == "" || (patch.PlanName == current.Name && id == current.ID) {
		return id, nil
	}
	plan, _, err := p.chosenPlan(ctx, patch.Caller, PlanChoice{
		ID:           patch.PlanID.Value,
		OfferingName: current.Service.Name,
		PlanName:     patch.PlanName,
		offeringID:   current.OfferingID,
	})
	if err != nil {
		return "", err
	}
	return plan.ID, nil
}
