package api

import (
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Resource holds the fields that instances and bindings both show.
type Resource struct {
	Common
	Name       string          `json:"name"`
	PlatformID string          `json:"platform_id"`
	BrokerID   string          `json:"broker_id"`
	Usable     bool            `json:"usable"`
	Orphan     bool            `json:"orphan"`
	Context    json.RawMessage `json:"context,omitempty"`
	Metadata   json.RawMessage `json:"metadata,omitempty"`
	// HasUnknownParameters means that the broker may hold parameters that were not sent through this API.
	HasUnknownParameters bool `json:"unknown_parameters,omitempty"`
}

// Provisioned returns the Resource of an entity that embeds one.
func (r Resource) Provisioned() Resource { return r }

// IsAPlatforms reports whether a platform made the resource through the proxy.
func (r Resource) IsAPlatforms() bool { return r.PlatformID != model.SelfPlatform }

// Order holds the fields that the creates of instances and of bindings both have, apart from the name.
type Order struct {
	Parameters json.RawMessage `json:"parameters,omitempty"`
	// Context holds the caller's own keys for the context that the broker gets.
	Context json.RawMessage `json:"context,omitempty"`
	Create
}

// Ordered returns the Order of a body that embeds one.
func (o Order) Ordered() Order { return o }

// Instance is a service instance.
type Instance struct {
	Resource
	PlanID       string            `json:"service_plan_id"`
	DashboardURL string            `json:"dashboard_url,omitempty"`
	Maintenance  model.Maintenance `json:"maintenance_info,omitzero"`
	Shared       bool              `json:"shared"`
	ReferencedID string            `json:"referenced_instance_id,omitempty"`
}

// NewInstance is the body that creates an instance. It gives the plan by its ID, or by the names.
type NewInstance struct {
	Name         string                 `json:"name,omitempty"`
	PlanID       model.Optional[string] `json:"service_plan_id,omitzero"`
	OfferingName string                 `json:"service_offering_name,omitempty"`
	PlanName     string                 `json:"service_plan_name,omitempty"`
	BrokerName   string                 `json:"broker_name,omitempty"`
	Order
}

// InstanceFields holds what a patch can set of an instance. PlanName names another plan of the same
// offering, in place of PlanID. A change of Shared or of PlatformID must be the only one in its request.
type InstanceFields struct {
	Name        model.Optional[string] `json:"name,omitzero"`
	PlanID      model.Optional[string] `json:"service_plan_id,omitzero"`
	PlanName    string                 `json:"service_plan_name,omitempty" empty:"refuse"`
	Parameters  json.RawMessage        `json:"parameters,omitempty"`
	Context     json.RawMessage        `json:"context,omitempty"`
	Maintenance *model.Maintenance     `json:"maintenance_info,omitempty"`
	Shared      *bool                  `json:"shared,omitempty"`
	PlatformID  *string                `json:"platform_id,omitempty"`
}

// Binding is a service binding.
type Binding struct {
	Resource
	InstanceID    string          `json:"service_instance_id"`
	BindResource  json.RawMessage `json:"bind_resource,omitempty"`
	PredecessorID string          `json:"predecessor_binding_id,omitempty"`
	ExpiresAt     Time            `json:"expires_at,omitzero"`
	RenewBefore   Time            `json:"renew_before,omitzero"`
	// DueAt is when the binding should be replaced, which is well before it expires.
	DueAt Time `json:"due_at,omitzero"`
	osb.Access
}

// NewBinding is the body that creates a binding.
type NewBinding struct {
	Name string `json:"name"`
	BindingFields
	Order
}

// BindingFields holds what only the create of a binding has.
type BindingFields struct {
	InstanceID string `json:"service_instance_id"`
	// PredecessorID names the binding that the new one is to replace, if there is one.
	PredecessorID string `json:"predecessor_binding_id,omitempty" empty:"refuse"`
	// AppGUID is short for the app_guid in BindResource.
	AppGUID      string          `json:"app_guid,omitempty" empty:"refuse"`
	BindResource json.RawMessage `json:"bind_resource,omitempty"`
}
