package model

import "time"

// Action is what an event says was done.
type Action string

// An operation's type is an action too. These are the others.
const (
	// CleanUp is the removal of what a failed create had left.
	CleanUp         Action = "clean_up"
	Import          Action = "import"
	ReadCredentials Action = "read_credentials"
	Retry           Action = "retry"
	Cancel          Action = "cancel"
	Dismiss         Action = "dismiss"
)

// Event is one entry of the audit trail. It holds names, and never a secret or a parameter's value.
type Event struct {
	Meta
	Owner
	Action       Action `json:"action"`
	Outcome      State  `json:"outcome"`
	ResourceKind Kind   `json:"resource_kind"`
	ResourceID   string `json:"resource_id"`
	Names
	Requester
	Change
	OperationID   string `json:"operation_id,omitempty"`
	CorrelationID string `json:"correlation_id,omitempty"`
	RetryOf       string `json:"retry_of,omitempty"`
	// ErrorCode and BrokerStatus say how it failed. A broker's words stay out, as they may quote the parameters.
	ErrorCode    Code    `json:"error,omitempty"`
	BrokerStatus int     `json:"broker_status,omitempty"`
	Gained       Parties `json:"gained,omitzero"`
	Lost         Parties `json:"lost,omitzero"`
	// Began is when the operation was created. Only an operation's first event has it.
	Began time.Time `json:"began,omitzero"`
}

// Kind implements Entity.
func (*Event) Kind() Kind { return Events }

// Names holds what a resource and its plan were called at some time.
type Names struct {
	ResourceName string `json:"resource_name,omitempty"`
	PlanName     string `json:"plan_name,omitempty"`
}

// Requester is who asked for something.
type Requester struct {
	// User is a token's subject, or a platform's ID. Brokers get it as the originating identity.
	User     string `json:"user,omitempty"`
	UserName string `json:"user_name,omitempty"`
	// OnBehalfOf is the user whom a platform has named in its request.
	OnBehalfOf string `json:"on_behalf_of,omitempty"`
}

// Nobody stands for the requester of what the Service Manager does by itself.
var Nobody = Requester{User: SelfPlatform, UserName: SelfPlatform}

// Change says what an update is about.
type Change struct {
	// Fields holds their names in the API, sorted.
	Fields      []string `json:"fields,omitempty"`
	NewName     string   `json:"new_name,omitempty"`
	NewPlanName string   `json:"new_plan_name,omitempty"`
	// Suspends tells the suspension of a platform from its end. Both have the field suspended.
	Suspends bool `json:"suspends,omitempty"`
}

// PartyType is a sort of caller that can gain or lose access.
type PartyType string

// These are the types of party.
const (
	Everyone     PartyType = "everyone"
	EveryTenant  PartyType = "every_tenant"
	OneTenant    PartyType = "tenant"
	OnePlatform  PartyType = "platform"
	Organization PartyType = "organization"
	OAuthClient  PartyType = "client"
)

// Party is someone who has access to a plan, or without a PlanID to the event's own resource.
type Party struct {
	Type PartyType `json:"type"`
	// Name is that of the tenant or the platform, or the ID of the organization or the client.
	Name       string `json:"name,omitempty"`
	PlatformID string `json:"platform_id,omitempty"`
	PlanID     string `json:"service_plan_id,omitempty"`
	PlanName   string `json:"plan_name,omitempty"`
}

// Parties lists the first of Count parties.
type Parties struct {
	Listed []Party `json:"listed"`
	Count  int     `json:"count"`
}
