package api

import (
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Broker is a registered broker. Its credentials are never shown.
type Broker struct {
	Common
	Name          string          `json:"name"`
	Description   string          `json:"description,omitempty"`
	URL           string          `json:"broker_url"`
	APIVersion    string          `json:"api_version"`
	CACertificate string          `json:"ca_certificate,omitempty"`
	Metadata      json.RawMessage `json:"metadata,omitempty"`
	PublicPlans   bool            `json:"public_plans"`
	Slow          bool            `json:"slow"`

	CheckParameters     bool            `json:"check_parameters"`
	GoneOn404           bool            `json:"gone_on_404"`
	DefaultBindResource json.RawMessage `json:"default_bind_resource,omitempty"`
	AllowHTTP           bool            `json:"allow_http"`
}

// BrokerFields holds what a caller can set of a broker. A null puts check_parameters back to true.
type BrokerFields struct {
	Name                model.Optional[string]          `json:"name,omitzero"`
	Description         model.Optional[string]          `json:"description,omitzero"`
	URL                 model.Optional[string]          `json:"broker_url,omitzero"`
	Credentials         model.Optional[osb.Credentials] `json:"credentials,omitzero"`
	CACertificate       model.Optional[string]          `json:"ca_certificate,omitzero"`
	APIVersion          model.Optional[string]          `json:"api_version,omitzero"`
	Metadata            model.Optional[json.RawMessage] `json:"metadata,omitzero"`
	PublicPlans         model.Optional[bool]            `json:"public_plans,omitzero"`
	Slow                model.Optional[bool]            `json:"slow,omitzero"`
	CheckParameters     model.Optional[*bool]           `json:"check_parameters,omitzero"`
	GoneOn404           model.Optional[bool]            `json:"gone_on_404,omitzero"`
	DefaultBindResource model.Optional[json.RawMessage] `json:"default_bind_resource,omitzero"`
	AllowHTTP           model.Optional[bool]            `json:"allow_http,omitzero"`
}

// DryRun says what a broker's create or patch would change.
type DryRun struct {
	Offerings    Fates          `json:"service_offerings"`
	Plans        Fates          `json:"service_plans"`
	Opened       []CatalogEntry `json:"opened_service_plans"`
	Instances    []string       `json:"affected_service_instances"`
	Visibilities []string       `json:"affected_visibilities"`
	// IdleVisibilities would stay, and give nothing because their plans would be retired.
	IdleVisibilities []string `json:"idle_visibilities,omitempty"`
	Warnings         []string `json:"warnings,omitempty"`
}

// Fates lists what a refresh of the catalog would do to the offerings, or to the plans.
type Fates struct {
	Added   []CatalogEntry `json:"added"`
	Changed []CatalogEntry `json:"changed"`
	Removed []CatalogEntry `json:"removed"`
	Retired []CatalogEntry `json:"retired"`
}

// CatalogEntry is an offering or a plan. It has an ID only if it exists already.
type CatalogEntry struct {
	ID          string `json:"id,omitempty"`
	CatalogID   string `json:"catalog_id"`
	Name        string `json:"name"`
	ServiceName string `json:"service_name,omitempty"`
	// ChangedFields is set for one that would be changed.
	ChangedFields []string `json:"changed_fields,omitempty"`
}
