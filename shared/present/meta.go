// Package present gives entities the shape that the API shows.
package present

import (
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

// Time is the spec's date-time, which always has a fraction of a second. A time that is not set is empty.
type Time string

// TimeOf formats a time in UTC with six digits of fraction. It starts from RFC 3339 and appends the
// fraction itself, because package time writes that layout several times faster than one of our own.
func TimeOf(t time.Time) Time {
	if t.IsZero() {
		return ""
	}
	text := t.UTC().AppendFormat(make([]byte, 0, 32), time.RFC3339)
	// The decimal point takes the place of the final Z, which is put back after the fraction.
	text[len(text)-1] = '.'
	for unit := 100_000_000; unit >= 1000; unit /= 10 {
		text = append(text, byte('0'+t.Nanosecond()/unit%10))
	}
	return Time(append(text, 'Z'))
}

// Common holds the fields that every entity shows.
type Common struct {
	ID            string       `json:"id"`
	Ready         bool         `json:"ready"`
	Labels        model.Labels `json:"labels"`
	CreatedAt     Time         `json:"created_at"`
	UpdatedAt     Time         `json:"updated_at"`
	LastOperation *Operation   `json:"last_operation,omitempty"`
}

func common(meta *model.Meta, last *model.Operation) Common {
	c := Common{
		ID:        meta.ID,
		Ready:     meta.Ready,
		Labels:    meta.Labels,
		CreatedAt: TimeOf(meta.CreatedAt),
		UpdatedAt: TimeOf(meta.UpdatedAt),
	}
	if c.Labels == nil {
		c.Labels = model.Labels{}
	}
	if last != nil {
		c.LastOperation = new(OperationOf(last))
	}
	return c
}

// Operation is the spec's operation object, with more fields that tell an admin why it is waiting.
type Operation struct {
	Common
	Type              model.OperationType `json:"type"`
	State             model.State         `json:"state"`
	Description       string              `json:"description"`
	ResourceID        string              `json:"resource_id"`
	ResourceType      string              `json:"resource_type"`
	PlatformID        string              `json:"platform_id"`
	CorrelationID     string              `json:"correlation_id,omitempty"`
	RequestedBy       string              `json:"requested_by,omitempty"`
	ParentID          string              `json:"parent_id,omitempty"`
	Errors            []web.ErrorBody     `json:"errors,omitempty"`
	Transitive        []transitive        `json:"transitive_resources,omitempty"`
	LeftAtBroker      []leftover          `json:"left_at_broker,omitempty"`
	DeletionScheduled Time                `json:"deletion_scheduled,omitzero"`
	Reschedule        bool                `json:"reschedule"`
	RescheduleAt      Time                `json:"reschedule_timestamp,omitzero"`
	Phase             model.Phase         `json:"phase"`
	Attempts          int                 `json:"attempts,omitempty"`
	NextAttemptAt     Time                `json:"next_attempt_at,omitzero"`
	StuckSince        Time                `json:"stuck_since,omitzero"`
	BrokerMessage     string              `json:"broker_message,omitempty"`
}

// transitive is another entity that an operation changed.
type transitive struct {
	ID            string              `json:"id"`
	Type          string              `json:"type"`
	OperationType model.OperationType `json:"operation_type"`
}

// leftover is something that a forced cascade may have left at its broker.
type leftover struct {
	ID       string `json:"id"`
	Type     string `json:"type"`
	BrokerID string `json:"broker_id"`
	Reason   string `json:"reason"`
}

// OperationOf presents an operation.
func OperationOf(op *model.Operation) Operation {
	view := Operation{
		Common:            common(&op.Meta, nil),
		Type:              op.Type,
		State:             op.State,
		Description:       op.Description,
		ResourceID:        op.ResourceID,
		ResourceType:      op.ResourceKind.Path(),
		PlatformID:        op.PlatformID,
		CorrelationID:     op.CorrelationID,
		RequestedBy:       op.RequestedBy(),
		ParentID:          op.ParentID,
		DeletionScheduled: TimeOf(op.CleanupSince),
		Reschedule:        op.Active(),
		Phase:             op.Phase,
		Attempts:          op.Work.Attempts,
		BrokerMessage:     strings.TrimSpace(op.Work.BrokerSaid + " " + strings.Join(op.Unread, " ")),
	}
	if op.Phase == model.MitigateOrphan || op.Phase == model.CallBroker {
		view.Attempts += op.Work.Retries + op.Work.Waits
	}
	if op.Active() {
		view.NextAttemptAt = TimeOf(op.Work.NextAt)
		view.StuckSince = TimeOf(op.Work.FailingSince)
		if op.Work.NotBefore.After(op.Work.NextAt) {
			view.NextAttemptAt = TimeOf(op.Work.NotBefore)
			view.StuckSince = TimeOf(op.Work.StuckSince)
		}
		view.RescheduleAt = view.NextAttemptAt
	}
	if op.Error != nil {
		view.Errors = []web.ErrorBody{web.BodyOf(op.Error)}
	}
	for _, a := range op.Affected {
		view.Transitive = append(view.Transitive, transitive{a.ID, a.Kind.Path(), a.Type})
	}
	for _, l := range op.Leftovers {
		view.LeftAtBroker = append(view.LeftAtBroker, leftover{l.ID, l.Kind.Path(), l.BrokerID, l.Reason})
	}
	return view
}
