package present

import (
	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

// EventOf presents an event.
func EventOf(e *model.Event) api.Event {
	return api.Event{
		ID:            e.ID,
		CreatedAt:     api.TimeOf(e.CreatedAt),
		Action:        e.Action,
		Outcome:       e.Outcome,
		ResourceType:  e.ResourceKind.Path(),
		ResourceID:    e.ResourceID,
		Names:         e.Names,
		Tenant:        e.Tenant,
		PlatformID:    e.PlatformID,
		Requester:     requesterOf(e.Requester),
		ChangedFields: e.Fields,
		NewName:       e.NewName,
		NewPlanName:   e.NewPlanName,
		Suspends:      e.Suspends,
		Gained:        e.Gained.Listed,
		GainedCount:   e.Gained.Count,
		Lost:          e.Lost.Listed,
		LostCount:     e.Lost.Count,
		Error:         e.ErrorCode,
		BrokerStatus:  e.BrokerStatus,
		OperationID:   e.OperationID,
		RetryOf:       e.RetryOf,
		CorrelationID: e.CorrelationID,
		Labels:        common(&e.Meta, nil).Labels,
	}
}

func requesterOf(r model.Requester) api.Requester {
	return api.Requester{RequestedBy: r.User, RequestedByName: r.UserName, OnBehalfOf: r.OnBehalfOf}
}
