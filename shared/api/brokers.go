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
	MaxConcurrentCalls  int             `json:"max_concurrent_calls"`
	// Calls is shown to admins and readers, wherever the last operation is.
	Calls *BrokerCalls `json:"calls,omitempty"`
}

// BrokerCalls is how a broker is being called at the moment. The calls of platforms are no part of it.
type BrokerCalls struct {
	Open int `json:"open"`
	// Waiting is the length of the queue, and WaitingSince is when its longest wait began.
	Waiting      int  `json:"waiting"`
	WaitingSince Time `json:"waiting_since,omitzero"`
	// Pace is how many calls may be open. None begins before PausedUntil.
	Pace        int  `json:"pace"`
	PausedUntil Time `json:"paused_until,omitzero"`
	// SlowedLanes is how many lanes share a lower pace, because the broker keeps refusing their calls.
	SlowedLanes int `json:"slowed_lanes,omitempty"`
}

// BrokerFields holds what a caller can set of a broker. A null gives a field its default.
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
	MaxConcurrentCalls  model.Optional[*int]            `json:"max_concurrent_calls,omitzero"`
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
