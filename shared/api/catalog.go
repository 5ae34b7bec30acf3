package api

import (
	"encoding/json"

	"servicemanager/shared/model"
)

// Listed holds the fields that offerings and plans both show.
type Listed struct {
	Common
	Name           string          `json:"name"`
	Description    string          `json:"description"`
	CatalogID      string          `json:"catalog_id"`
	CatalogName    string          `json:"catalog_name"`
	BrokerID       string          `json:"broker_id"`
	Bindable       bool            `json:"bindable"`
	PlanUpdateable bool            `json:"plan_updateable"`
	Metadata       json.RawMessage `json:"metadata,omitempty"`
	Warnings       []string        `json:"warnings,omitempty"`
}

// Offering is a service offering.
type Offering struct {
	Listed
	InstancesRetrievable bool            `json:"instances_retrievable"`
	BindingsRetrievable  bool            `json:"bindings_retrievable"`
	AllowContextUpdates  bool            `json:"allow_context_updates"`
	Tags                 json.RawMessage `json:"tags,omitempty"`
	Requires             []string        `json:"requires,omitempty"`
}

// Plan is a service plan.
type Plan struct {
	Listed
	OfferingID        string            `json:"service_offering_id"`
	Free              bool              `json:"free"`
	BindingRotatable  bool              `json:"binding_rotatable"`
	MaxPollingSeconds int64             `json:"maximum_polling_duration,omitempty"`
	Maintenance       model.Maintenance `json:"maintenance_info,omitzero"`
	Schemas           json.RawMessage   `json:"schemas,omitempty"`
}

// Visibility lets a platform use a plan. Its platform is null if it is public.
type Visibility struct {
	Common
	PlatformID *string `json:"platform_id"`
	PlanID     string  `json:"service_plan_id"`
	Tenant     string  `json:"tenant,omitempty"`
}

// Platform returns the ID of the visibility's platform, or "" if it is public.
func (v Visibility) Platform() string {
	if v.PlatformID == nil {
		return ""
	}
	return *v.PlatformID
}

// VisibilityFields holds what a caller can set of a visibility. Tenant makes a new one that tenant's
// own, and a patch may only repeat it.
type VisibilityFields struct {
	PlanID     model.Optional[string] `json:"service_plan_id,omitzero"`
	PlatformID model.Optional[string] `json:"platform_id,omitzero" empty:"refuse"`
	Tenant     model.Optional[string] `json:"tenant,omitzero"`
}
