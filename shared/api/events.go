package api

import "servicemanager/shared/model"

// Event is one entry of the audit trail.
type Event struct {
	ID           string       `json:"id"`
	CreatedAt    Time         `json:"created_at"`
	Action       model.Action `json:"action"`
	Outcome      model.State  `json:"outcome"`
	ResourceType string       `json:"resource_type"`
	ResourceID   string       `json:"resource_id"`
	model.Names
	Tenant     string `json:"tenant,omitempty"`
	PlatformID string `json:"platform_id"`
	Requester
	ChangedFields []string `json:"changed_fields,omitempty"`
	NewName       string   `json:"new_name,omitempty"`
	NewPlanName   string   `json:"new_plan_name,omitempty"`
	Suspends      bool     `json:"suspends,omitempty"`
	// Gained and Lost list the first of GainedCount and LostCount parties.
	Gained        []model.Party `json:"gained,omitempty"`
	GainedCount   int           `json:"gained_count,omitempty"`
	Lost          []model.Party `json:"lost,omitempty"`
	LostCount     int           `json:"lost_count,omitempty"`
	Error         model.Code    `json:"error,omitempty"`
	BrokerStatus  int           `json:"broker_status,omitempty"`
	OperationID   string        `json:"operation_id,omitempty"`
	RetryOf       string        `json:"retry_of,omitempty"`
	CorrelationID string        `json:"correlation_id,omitempty"`
	Labels        model.Labels  `json:"labels"`
}

// Identifier implements Entity.
func (e Event) Identifier() string { return e.ID }

// Requester says who asked for an operation or caused an event.
type Requester struct {
	RequestedBy     string `json:"requested_by,omitempty"`
	RequestedByName string `json:"requested_by_name,omitempty"`
	OnBehalfOf      string `json:"on_behalf_of,omitempty"`
}

// Feed holds the events that have come since a cursor, and the cursor to ask with next.
type Feed struct {
	Cursor string  `json:"cursor"`
	Items  []Event `json:"items"`
}
