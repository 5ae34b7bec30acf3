package api

import "servicemanager/shared/model"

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
	ParentID          string              `json:"parent_id,omitempty"`
	Errors            []ErrorBody         `json:"errors,omitempty"`
	Transitive        []Transitive        `json:"transitive_resources,omitempty"`
	LeftAtBroker      []Leftover          `json:"left_at_broker,omitempty"`
	DeletionScheduled Time                `json:"deletion_scheduled,omitzero"`
	Active            bool                `json:"reschedule"`
	RescheduleAt      Time                `json:"reschedule_timestamp,omitzero"`
	Phase             model.Phase         `json:"phase"`
	Attempts          int                 `json:"attempts,omitempty"`
	NextAttemptAt     Time                `json:"next_attempt_at,omitzero"`
	StuckSince        Time                `json:"stuck_since,omitzero"`
	BrokerMessage     string              `json:"broker_message,omitempty"`
	// These are set while the operation waits for its turn to call a broker.
	WaitingFor     string `json:"waiting_for_broker_id,omitempty"`
	WaitingForName string `json:"waiting_for_broker_name,omitempty"`
	WaitingSince   Time   `json:"waiting_since,omitzero"`

	model.Names
	Requester
	ChangedFields []string         `json:"changed_fields,omitempty"`
	Suspends      bool             `json:"suspends,omitempty"`
	Overtaken     bool             `json:"overtaken,omitempty"`
	Unresolved    bool             `json:"unresolved"`
	Resolution    model.Resolution `json:"resolution,omitempty"`
	// BrokerID is set only for a failure, and InstanceID only for a failed bind.
	BrokerID   string `json:"broker_id,omitempty"`
	InstanceID string `json:"service_instance_id,omitempty"`
	RetryOf    string `json:"retry_of,omitempty"`
	RetriedBy  string `json:"retried_by,omitempty"`
}

// Transitive is another entity that an operation changed.
type Transitive struct {
	ID            string              `json:"id"`
	Type          string              `json:"type"`
	OperationType model.OperationType `json:"operation_type"`
}

// Leftover is something that a forced delete may have left at its broker.
type Leftover struct {
	ID       string `json:"id"`
	Type     string `json:"type"`
	Name     string `json:"name,omitempty"`
	BrokerID string `json:"broker_id"`
	Reason   string `json:"reason"`
}

// IsAPlatformsRequest reports whether a platform sent the request through the proxy, and so alone can repeat it.
func (o Operation) IsAPlatformsRequest() bool {
	return o.PlatformID != model.SelfPlatform && o.RequestedBy == o.PlatformID
}
