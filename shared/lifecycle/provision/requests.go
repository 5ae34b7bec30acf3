package provision

import (
	"bytes"
	"encoding/json"

	"servicemanager/shared/access"
	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// This file turns orders and patches into the requests that are kept, and back. A kept request names its plan by
// the ID, and has only those keys of a context that its caller may set. An admin's retry would let any other pass.

func (o Order) request() api.Request {
	request := api.Request{
		Context: allowedContext(o.Caller, o.Context),
		Labels:  api.AskedLabels{Changes: o.Labels, OfCreate: true},
	}
	request.Name = model.Some(o.Name)
	request.SetSkipsCheck(o.SkipsCheck)
	return request
}

// OrderOf returns the order that sends a failure's request again.
func OrderOf(request api.Request, caller access.Caller, failure *model.Operation) Order {
	return Order{
		Caller:     caller,
		Name:       request.Name.Value,
		Labels:     request.Labels.Changes,
		Parameters: request.Parameters,
		Context:    request.Context,
		SkipsCheck: request.SkipsCheck(),
		RetryOf:    failure,
	}
}

func (o BindOrder) request() api.Request {
	request := o.Order.request()
	request.InstanceID = o.InstanceID
	request.PredecessorID = o.PredecessorID
	request.Parameters = o.Parameters
	request.AppGUID = o.AppGUID
	request.BindResource = o.BindResource
	return request
}

// BindOrderOf is OrderOf for a bind.
func BindOrderOf(request api.Request, caller access.Caller, failure *model.Operation) BindOrder {
	return BindOrder{
		Order: OrderOf(request, caller, failure),
		BindingFields: api.BindingFields{
			InstanceID:    request.InstanceID,
			PredecessorID: request.PredecessorID,
			AppGUID:       request.AppGUID,
			BindResource:  request.BindResource,
		},
	}
}

// request takes the ID of the plan that the instance is to have.
func (p InstancePatch) request(planID string) api.Request {
	request := api.Request{
		Context:     allowedContext(p.Caller, p.Context),
		Maintenance: p.Maintenance,
		Labels:      api.AskedLabels{Changes: p.Labels},
	}
	request.Name = p.Name
	if p.PlanID.Set || p.PlanName != "" {
		request.PlanID = planID
	}
	request.SetSkipsCheck(p.SkipsCheck)
	return request
}

// PatchOf is OrderOf for an update.
func PatchOf(request api.Request, caller access.Caller, failure *model.Operation) InstancePatch {
	return InstancePatch{
		Caller: caller,
		InstanceFields: api.InstanceFields{
			Name:        request.Name,
			PlanID:      model.Given(request.PlanID),
			Parameters:  request.Parameters,
			Context:     request.Context,
			Maintenance: request.Maintenance,
		},
		Labels:     request.Labels.Changes,
		SkipsCheck: request.SkipsCheck(),
		RetryOf:    failure,
	}
}

// MayRepeat refuses a kept request of which the caller could send only a part.
func MayRepeat(caller access.Caller, request api.Request) error {
	whole := allowedContext(access.Caller{Admin: true}, request.Context)
	if bytes.Equal(allowedContext(caller, request.Context), whole) {
		return nil
	}
	return caller.MayOverride("name an organization or a space")
}

// allowedContext takes a context that callerContext has accepted.
func allowedContext(caller access.Caller, given json.RawMessage) json.RawMessage {
	keys, _ := allowedKeys(caller, given)
	if len(keys) == 0 {
		return nil
	}
	// What was just decoded always encodes.
	allowed, _ := model.Marshal(keys)
	return allowed
}
