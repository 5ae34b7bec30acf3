package model

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"
)

// Broker is a registered service broker.
type Broker struct {
	Meta
	BrokerSettings
	Catalog CatalogRef `json:"catalog,omitzero" audit:"catalog"`
	// CatalogCheck is the latest time that the broker was asked whether the stored catalog is still its own.
	CatalogCheck CatalogCheck `json:"catalog_check,omitzero"`
	// Pending is the change that a running update applies once the new catalog is in place.
	Pending *BrokerChange `json:"pending,omitempty"`
	// Imported is set if the broker came from the reference server. Its offerings and plans then have their old IDs.
	Imported *BrokerImport `json:"imported,omitempty"`
}

// BrokerImport is what an imported broker keeps of its past.
type BrokerImport struct {
	// ReferencePlans holds the generated plans that platforms know already, by the catalog IDs of their offerings.
	ReferencePlans map[string]ReferencePlan `json:"reference_plans,omitempty"`
	// TenantKey is the key under which the broker has always found the tenant in a context, if not "tenant".
	TenantKey string `json:"tenant_key,omitempty"`
}

// ReferencePlan is the part of a generated plan for references that may differ between offerings.
type ReferencePlan struct {
	CatalogID   string `json:"catalog_id"`
	Description string `json:"description"`
}

// Kind implements Entity.
func (*Broker) Kind() Kind { return Brokers }

// BrokerSettings is what an admin sets on a broker.
type BrokerSettings struct {
	Name          string          `json:"name" audit:"name"`
	Description   string          `json:"description,omitempty" audit:"description"`
	URL           string          `json:"url" audit:"broker_url"`
	Credentials   Sealed          `json:"credentials" audit:"credentials"`
	CACertificate string          `json:"ca_certificate,omitempty" audit:"ca_certificate"`
	APIVersion    string          `json:"api_version" audit:"api_version"`
	Metadata      json.RawMessage `json:"metadata,omitempty" audit:"metadata"`
	PublicPlans   bool            `json:"public_plans,omitempty" audit:"public_plans"`
	Slow          bool            `json:"slow,omitempty" audit:"slow"`
	// SkipParameterCheck is the opposite of the API's check_parameters, so that the default is the zero value.
	SkipParameterCheck bool `json:"skip_parameter_check,omitempty" audit:"check_parameters"`
	// GoneOn404 means that the broker answers 404 where OSB asks for 410.
	GoneOn404 bool `json:"gone_on_404,omitempty" audit:"gone_on_404"`
	// DefaultBindResource is sent with a bind of our own API that has no bind_resource.
	DefaultBindResource json.RawMessage `json:"default_bind_resource,omitempty" audit:"default_bind_resource"`
	// AllowHTTP is read through osb.AllowsHTTP.
	AllowHTTP bool `json:"allow_http,omitempty" audit:"allow_http"`
	// MaxConcurrentCalls is read through CallLimit.
	MaxConcurrentCalls int `json:"max_concurrent_calls,omitempty" audit:"max_concurrent_calls"`
}

// BrokerChange is a broker's settings and labels after an update.
type BrokerChange struct {
	BrokerSettings
	Labels Labels `json:"labels,omitempty" audit:"labels"`
}

// CatalogRef names a stored catalog.
type CatalogRef struct {
	Hash   string `json:"hash"`
	Chunks int    `json:"chunks"`
	// Spread means that each chunk has a partition of its own. Before format 3, they all shared one.
	Spread bool `json:"spread,omitempty"`
}

// CatalogCheck is one request for a broker's catalog. Platforms that ask meanwhile wait for it briefly.
type CatalogCheck struct {
	At time.Time `json:"at"`
	// Asking is set until the broker has answered.
	Asking bool `json:"asking,omitempty"`
	// OperationID is the refresh that applies the answer, if the catalog had changed.
	OperationID string `json:"operation_id,omitempty"`
}

// Service holds those fields of an offering in a catalog that also govern its plans.
type Service struct {
	CatalogID            string   `json:"catalog_id"`
	Name                 string   `json:"name" audit:"name"`
	Bindable             bool     `json:"bindable,omitempty" audit:"bindable"`
	PlanUpdateable       bool     `json:"plan_updateable,omitempty" audit:"plan_updateable"`
	InstancesRetrievable bool     `json:"instances_retrievable,omitempty" audit:"instances_retrievable"`
	BindingsRetrievable  bool     `json:"bindings_retrievable,omitempty" audit:"bindings_retrievable"`
	AllowContextUpdates  bool     `json:"allow_context_updates,omitempty" audit:"allow_context_updates"`
	Requires             []string `json:"requires,omitempty" audit:"requires"`
}

// Offering is a service of a broker's catalog. One that is not ready is retired.
type Offering struct {
	Meta
	BrokerID string `json:"broker_id"`
	OfferingSpec
}

// Kind implements Entity.
func (*Offering) Kind() Kind { return Offerings }

// OfferingSpec is the part of an offering that the catalog decides.
type OfferingSpec struct {
	Service
	Description string          `json:"description,omitempty" audit:"description"`
	Tags        json.RawMessage `json:"tags,omitempty" audit:"tags"`
	Metadata    json.RawMessage `json:"metadata,omitempty" audit:"metadata"`
	// Warnings name the odd values that the catalog has for the offering.
	Warnings []string `json:"warnings,omitempty" audit:"warnings"`
}

// PlanPath names a plan and its parents by our IDs.
type PlanPath struct {
	BrokerID   string `json:"broker_id"`
	OfferingID string `json:"offering_id"`
	PlanID     string `json:"plan_id" audit:"service_plan_id"`
}

// Plan is a plan of a broker's catalog. One that is not ready is retired.
type Plan struct {
	Meta
	BrokerID   string `json:"broker_id"`
	OfferingID string `json:"offering_id"`
	PlanSpec
	// AddedBy is the refresh that first brought the plan, if its broker had public_plans then.
	AddedBy string `json:"added_by,omitempty"`
}

// Kind implements Entity.
func (*Plan) Kind() Kind { return Plans }

// Path returns the IDs of the plan and its parents.
func (p *Plan) Path() PlanPath { return PlanPath{p.BrokerID, p.OfferingID, p.ID} }

// PlanSpec is the part of a plan that the catalog decides. It repeats its
// service, so that a broker call needs no read of the offering.
type PlanSpec struct {
	Service          Service `json:"service" audit:"service_offering"`
	CatalogID        string  `json:"catalog_id"`
	Name             string  `json:"name" audit:"name"`
	Description      string  `json:"description,omitempty" audit:"description"`
	Free             bool    `json:"free,omitempty" audit:"free"`
	Bindable         bool    `json:"bindable,omitempty" audit:"bindable"`
	Updateable       bool    `json:"updateable,omitempty" audit:"plan_updateable"`
	BindingRotatable bool    `json:"binding_rotatable,omitempty" audit:"binding_rotatable"`
	Shareable        bool    `json:"shareable,omitempty"`

	// Reference marks the plan that we generate for references to shared instances.
	Reference bool `json:"reference,omitempty"`

	MaxPollingSeconds  int64           `json:"max_polling_seconds,omitempty" audit:"maximum_polling_duration"`
	Maintenance        Maintenance     `json:"maintenance,omitzero" audit:"maintenance_info"`
	SupportedPlatforms []string        `json:"supported_platforms,omitempty"`
	Metadata           json.RawMessage `json:"metadata,omitempty" audit:"metadata"`
	Schemas            json.RawMessage `json:"schemas,omitempty" audit:"schemas"`
	// Warnings name the odd values that the catalog has for the plan, and the schemas that are not applied.
	Warnings []string `json:"warnings,omitempty" audit:"warnings"`
}

// PlatformLimits returns the limits that the catalog sets. It reads the metadata each time, so that they
// also hold for a plan that was stored before the two lists of names had a meaning here.
func (p *PlanSpec) PlatformLimits() PlanLimits {
	limits := PlanLimits{SupportedTypes: p.SupportedPlatforms}
	if !bytes.Contains(p.Metadata, []byte("PlatformNames")) {
		return limits
	}
	var metadata map[string]json.RawMessage
	// Stored metadata is always an object.
	_ = json.Unmarshal(p.Metadata, &metadata)
	limits.SupportedNames, _ = TextList(metadata["supportedPlatformNames"])
	limits.ExcludedNames, _ = TextList(metadata["excludedPlatformNames"])
	return limits
}

// PlanLimits holds all that can keep a plan from a caller who has a visibility of it.
type PlanLimits struct {
	Retired        bool     `json:"retired,omitempty"`
	SupportedTypes []string `json:"types,omitempty"`
	SupportedNames []string `json:"names,omitempty"`
	ExcludedNames  []string `json:"excluded,omitempty"`
}

// Limits returns the plan's limits.
func (p *Plan) Limits() PlanLimits {
	limits := p.PlatformLimits()
	limits.Retired = !p.Ready
	return limits
}

// Any reports whether the limits keep the plan from anyone.
func (l PlanLimits) Any() bool {
	return l.Retired || len(l.SupportedTypes)+len(l.SupportedNames)+len(l.ExcludedNames) > 0
}

// Admit reports whether the plan is on offer to a platform of that name, whose type goes by any of those names.
func (l PlanLimits) Admit(name string, types ...string) bool {
	supports := func(platformType string) bool { return slices.Contains(l.SupportedTypes, platformType) }
	typeFits := len(l.SupportedTypes) == 0 || slices.ContainsFunc(types, supports)
	return !l.Retired && typeFits && l.supportsName(name)
}

func (l PlanLimits) supportsName(name string) bool {
	isSupported := len(l.SupportedNames) == 0 || slices.Contains(l.SupportedNames, name)
	return isSupported && !slices.Contains(l.ExcludedNames, name)
}

// Maintenance is OSB's maintenance_info.
type Maintenance struct {
	Version     string `json:"version"`
	Description string `json:"description,omitempty"`
}
