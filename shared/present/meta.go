// Package present fills the types of package api from the stored entities.
package present

import (
	"fmt"
	"strings"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

func common(meta *model.Meta, last *model.Operation) api.Common {
	c := api.Common{
		ID:        meta.ID,
		Ready:     meta.Ready,
		Labels:    meta.Labels,
		CreatedAt: api.TimeOf(meta.CreatedAt),
		UpdatedAt: api.TimeOf(meta.UpdatedAt),
	}
	if c.Labels == nil {
		c.Labels = model.Labels{}
	}
	if last != nil {
		c.LastOperation = new(OperationOf(last))
	}
	return c
}

// OperationOf presents an operation.
func OperationOf(op *model.Operation) api.Operation {
	view := api.Operation{
		Common:            common(&op.Meta, nil),
		Type:              op.Type,
		State:             op.State,
		Description:       op.Description,
		ResourceID:        op.ResourceID,
		ResourceType:      op.ResourceKind.Path(),
		PlatformID:        op.PlatformID,
		CorrelationID:     op.CorrelationID,
		Names:             op.Names,
		Requester:         requesterOf(op.RequestedBy()),
		ChangedFields:     op.Change.Fields,
		Suspends:          op.Change.Suspends,
		Overtaken:         op.Overtaken,
		Unresolved:        op.Unresolved,
		Resolution:        op.Resolution,
		BrokerID:          op.BrokerID,
		InstanceID:        op.UnboundInstanceID(),
		RetryOf:           op.RetryOf,
		RetriedBy:         op.RetriedBy,
		ParentID:          op.ParentID,
		DeletionScheduled: api.TimeOf(op.CleanupSince),
		Active:            op.Active(),
		Phase:             op.Phase,
		Attempts:          op.Work.Attempts,
		BrokerMessage:     strings.TrimSpace(op.Work.BrokerSaid + " " + strings.Join(op.Unread, " ")),
	}
	if op.Phase == model.MitigateOrphan || op.Phase == model.CallBroker {
		view.Attempts += op.Work.Retries + op.Work.Waits
	}
	if op.Active() {
		view.NextAttemptAt = api.TimeOf(op.Work.NextAt)
		view.StuckSince = api.TimeOf(op.Work.FailingSince)
		if op.Work.NotBefore.After(op.Work.NextAt) {
			view.NextAttemptAt = api.TimeOf(op.Work.NotBefore)
			view.StuckSince = api.TimeOf(op.Work.StuckSince)
		}
		if op.Work.Turn.IsQueued {
			// Nobody can tell when its turn will come.
			view.NextAttemptAt = ""
		}
		view.RescheduleAt = view.NextAttemptAt
	}
	if turn := op.Work.Turn; op.WaitsFor() != "" {
		view.WaitingFor = turn.BrokerID
		view.WaitingForName = turn.BrokerName
		view.WaitingSince = api.TimeOf(turn.Since)
		// Clients of the reference server show only the description. Once the broker is at work, it has its words.
		if op.State == model.InProgress && op.Phase == model.CallBroker {
			view.Description += fmt.Sprintf("; waiting for its turn at the broker %q", turn.BrokerName)
		}
	}
	if op.Error != nil {
		view.Errors = []api.ErrorBody{ErrorOf(op.Error)}
	}
	for _, a := range op.Affected {
		view.Transitive = append(view.Transitive, api.Transitive{ID: a.ID, Type: a.Kind.Path(), OperationType: a.Type})
	}
	for _, l := range op.Leftovers {
		left := api.Leftover{ID: l.ID, Type: l.Kind.Path(), Name: l.Name, BrokerID: l.BrokerID, Reason: l.Reason}
		view.LeftAtBroker = append(view.LeftAtBroker, left)
	}
	return view
}
