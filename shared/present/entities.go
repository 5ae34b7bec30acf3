package present

import (
	"encoding/json"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Platform is an attached platform. It has credentials only in the answer to the request that made them.
type Platform struct {
	Common
	Name                string           `json:"name"`
	Type                string           `json:"type"`
	Description         string           `json:"description,omitempty"`
	AdoptUnknown        bool             `json:"adopt_unknown"`
	Credentials         *osb.Credentials `json:"credentials,omitempty"`
	Suspended           bool             `json:"suspended"`
	OldCredentialsEndAt Time             `json:"old_credentials_end_at,omitzero"`
}

// PlatformOf presents a platform. In all these functions, last is the operation to embed, or nil.
func PlatformOf(p *model.Platform, last *model.Operation) Platform {
	return Platform{
		Common:              common(&p.Meta, last),
		Name:                p.Name,
		Type:                p.Type,
		Description:         p.Description,
		AdoptUnknown:        p.AdoptUnknown,
		Suspended:           p.Suspended,
		OldCredentialsEndAt: TimeOf(p.OldLoginEndsAt),
	}
}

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

// BrokerOf presents a broker.
func BrokerOf(b *model.Broker, last *model.Operation) Broker {
	return Broker{
		Common:        common(&b.Meta, last),
		Name:          b.Name,
		Description:   b.Description,
		URL:           b.URL,
		APIVersion:    b.APIVersion,
		CACertificate: b.CACertificate,
		Metadata:      b.Metadata,
		PublicPlans:   b.PublicPlans,
		Slow:          b.Slow,

		CheckParameters:     !b.SkipParameterCheck,
		GoneOn404:           b.GoneOn404,
		DefaultBindResource: b.DefaultBindResource,
		AllowHTTP:           osb.AllowsHTTP(&b.BrokerSettings),
	}
}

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

// OfferingOf presents an offering.
func OfferingOf(o *model.Offering, last *model.Operation) Offering {
	return Offering{
		Listed: Listed{
			Common:         common(&o.Meta, last),
			Name:           o.Name,
			Description:    o.Description,
			CatalogID:      o.CatalogID,
			CatalogName:    o.Name,
			BrokerID:       o.BrokerID,
			Bindable:       o.Bindable,
			PlanUpdateable: o.PlanUpdateable,
			Metadata:       o.Metadata,
			Warnings:       o.Warnings,
		},
		InstancesRetrievable: o.InstancesRetrievable,
		BindingsRetrievable:  o.BindingsRetrievable,
		AllowContextUpdates:  o.AllowContextUpdates,
		Tags:                 o.Tags,
		Requires:             o.Requires,
	}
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

// PlanOf presents a plan.
func PlanOf(p *model.Plan, last *model.Operation) Plan {
	return Plan{
		Listed: Listed{
			Common:         common(&p.Meta, last),
			Name:           p.Name,
			Description:    p.Description,
			CatalogID:      p.CatalogID,
			CatalogName:    p.Name,
			BrokerID:       p.BrokerID,
			Bindable:       p.Bindable,
			PlanUpdateable: p.Updateable,
			Metadata:       p.Metadata,
			Warnings:       p.Warnings,
		},
		OfferingID:        p.OfferingID,
		Free:              p.Free,
		BindingRotatable:  p.BindingRotatable,
		MaxPollingSeconds: p.MaxPollingSeconds,
		Maintenance:       p.Maintenance,
		Schemas:           p.Schemas,
	}
}

// Visibility lets a platform use a plan. Its platform is null if it is public.
type Visibility struct {
	Common
	PlatformID *string `json:"platform_id"`
	PlanID     string  `json:"service_plan_id"`
	Tenant     string  `json:"tenant,omitempty"`
}

// VisibilityOf presents a visibility.
func VisibilityOf(v *model.Visibility, last *model.Operation) Visibility {
	view := Visibility{Common: common(&v.Meta, last), PlanID: v.PlanID, Tenant: v.Tenant}
	if v.PlatformID != "" {
		view.PlatformID = &v.PlatformID
	}
	return view
}

// Provisioned holds the fields that instances and bindings both show.
type Provisioned struct {
	Common
	Name       string          `json:"name"`
	PlatformID string          `json:"platform_id"`
	BrokerID   string          `json:"broker_id"`
	Usable     bool            `json:"usable"`
	Orphan     bool            `json:"orphan"`
	Context    json.RawMessage `json:"context,omitempty"`
	Metadata   json.RawMessage `json:"metadata,omitempty"`
}

func provisioned(r model.Resource, last *model.Operation) Provisioned {
	c := r.Common()
	return Provisioned{
		Common:     common(r.Base(), last),
		Name:       c.Name,
		PlatformID: c.PlatformID,
		BrokerID:   c.BrokerID,
		Usable:     model.Usable(r),
		Orphan:     c.Orphan,
		Context:    c.Context,
		Metadata:   c.Metadata,
	}
}

// Instance is a service instance.
type Instance struct {
	Provisioned
	PlanID       string            `json:"service_plan_id"`
	DashboardURL string            `json:"dashboard_url,omitempty"`
	Maintenance  model.Maintenance `json:"maintenance_info,omitzero"`
	Shared       bool              `json:"shared"`
	TargetID     string            `json:"referenced_instance_id,omitempty"`
}

// InstanceOf presents an instance.
func InstanceOf(i *model.Instance, last *model.Operation) Instance {
	return Instance{
		Provisioned:  provisioned(i, last),
		PlanID:       i.PlanID,
		DashboardURL: i.DashboardURL,
		Maintenance:  i.Maintenance,
		Shared:       i.Shared,
		TargetID:     i.TargetID,
	}
}

// Binding is a service binding.
type Binding struct {
	Provisioned
	InstanceID    string          `json:"service_instance_id"`
	BindResource  json.RawMessage `json:"bind_resource,omitempty"`
	PredecessorID string          `json:"predecessor_binding_id,omitempty"`
	ExpiresAt     Time            `json:"expires_at,omitzero"`
	RenewBefore   Time            `json:"renew_before,omitzero"`
	osb.Access
}

// BindingOf presents a binding with as much of its access as the caller may see.
func BindingOf(b *model.Binding, last *model.Operation, access osb.Access) Binding {
	return Binding{
		Provisioned:   provisioned(b, last),
		InstanceID:    b.InstanceID,
		BindResource:  b.BindResource,
		PredecessorID: b.PredecessorID,
		ExpiresAt:     TimeOf(b.ExpiresAt),
		RenewBefore:   TimeOf(b.RenewBefore),
		Access:        access,
	}
}
