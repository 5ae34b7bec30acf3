package api

import (
	"encoding/json"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Identity is whom a request acts as.
type Identity struct {
	Subject string   `json:"subject"`
	Role    string   `json:"role"`
	Tenant  string   `json:"tenant"`
	Tenants []string `json:"tenants"`
	Advice  string   `json:"advice"`
}

// These methods only decide what a page offers. The API decides what is allowed.

// IsAdmin reports whether the person may do everything.
func (i Identity) IsAdmin() bool { return i.Role == "admin" }

// ReadsAll reports whether the person is an admin or a reader.
func (i Identity) ReadsAll() bool { return i.IsAdmin() || i.Role == "reader" }

// HasRole reports whether the person may do anything at all.
func (i Identity) HasRole() bool { return i.Role != "none" }

// Provisions reports whether the person may create instances.
func (i Identity) Provisions() bool { return i.IsAdmin() || i.Tenant != "" }

// Owns reports whether the person may label an entity, read its secrets and steer its operations.
func (i Identity) Owns(e Common) bool {
	return i.IsAdmin() || (i.Tenant != "" && i.Tenant == e.Owner())
}

// Changes reports whether the person may also update, bind or delete an instance or a binding.
func (i Identity) Changes(r Resource) bool { return i.Owns(r.Common) && !r.IsAPlatforms() }

// Common holds what every entity has.
type Common struct {
	ID            string              `json:"id"`
	Name          string              `json:"name"`
	Description   string              `json:"description"`
	Ready         bool                `json:"ready"`
	Labels        map[string][]string `json:"labels"`
	CreatedAt     time.Time           `json:"created_at"`
	UpdatedAt     time.Time           `json:"updated_at"`
	LastOperation *Operation          `json:"last_operation"`
	// ETag is set if the entity was fetched by itself, and not in a list.
	ETag string `json:"-"`
}

func (c *Common) setETag(tag string) { c.ETag = tag }

// Identifier implements Entity.
func (c Common) Identifier() string { return c.ID }

// Owner returns the tenant that owns an instance, a binding or an operation, or "".
func (c Common) Owner() string {
	if tenants := c.Labels[model.TenantLabel]; len(tenants) > 0 {
		return tenants[0]
	}
	return ""
}

// IsBusy reports whether an operation is at work on the entity, and so locks it.
func (c Common) IsBusy() bool { return c.LastOperation != nil && c.LastOperation.Active }

// Operation is a create, an update or a delete.
type Operation struct {
	Common
	Type          model.OperationType `json:"type"`
	State         model.State         `json:"state"`
	Phase         model.Phase         `json:"phase"`
	ResourceID    string              `json:"resource_id"`
	ResourceType  string              `json:"resource_type"`
	PlatformID    string              `json:"platform_id"`
	RequestedBy   string              `json:"requested_by"`
	CorrelationID string              `json:"correlation_id"`
	Active        bool                `json:"reschedule"`
	Attempts      int                 `json:"attempts"`
	NextAttemptAt time.Time           `json:"next_attempt_at"`
	StuckSince    time.Time           `json:"stuck_since"`
	BrokerMessage string              `json:"broker_message"`
	LeftAtBroker  []Leftover          `json:"left_at_broker"`
}

// IsWaiting reports whether the operation's next step is far enough off to be worth saying.
func (o Operation) IsWaiting() bool { return time.Until(o.NextAttemptAt) > 5*time.Second }

// Leftover is what a forced delete may have left at a broker.
type Leftover struct {
	ID     string `json:"id"`
	Reason string `json:"reason"`
}

// Broker is a registered broker.
type Broker struct {
	Common
	URL             string `json:"broker_url"`
	APIVersion      string `json:"api_version"`
	CACertificate   string `json:"ca_certificate"`
	PublicPlans     bool   `json:"public_plans"`
	Slow            bool   `json:"slow"`
	CheckParameters bool   `json:"check_parameters"`
	GoneOn404       bool   `json:"gone_on_404"`
	AllowHTTP       bool   `json:"allow_http"`
}

// DryRun says what a broker's create or patch would change.
type DryRun struct {
	Offerings    Fates          `json:"service_offerings"`
	Plans        Fates          `json:"service_plans"`
	Opened       []CatalogEntry `json:"opened_service_plans"`
	Instances    []string       `json:"affected_service_instances"`
	Visibilities []string       `json:"affected_visibilities"`
	Warnings     []string       `json:"warnings"`
}

// Fates sorts offerings or plans by what would happen to them.
type Fates struct {
	Added   []CatalogEntry `json:"added"`
	Changed []CatalogEntry `json:"changed"`
	Removed []CatalogEntry `json:"removed"`
	Retired []CatalogEntry `json:"retired"`
}

// CatalogEntry is an offering, or a plan with the name of its offering.
type CatalogEntry struct {
	Name        string `json:"name"`
	ServiceName string `json:"service_name"`
}

// Listed holds what offerings and plans both have. A broker's metadata may be any JSON.
type Listed struct {
	Common
	BrokerID   string          `json:"broker_id"`
	Bindable   bool            `json:"bindable"`
	Updateable bool            `json:"plan_updateable"`
	Metadata   json.RawMessage `json:"metadata"`
}

// Offering is a service offering.
type Offering struct {
	Listed
	Tags json.RawMessage `json:"tags"`
}

// Plan is a service plan.
type Plan struct {
	Listed
	OfferingID  string      `json:"service_offering_id"`
	Free        bool        `json:"free"`
	Maintenance Maintenance `json:"maintenance_info"`
	// Schemas is set only for one of the WholePlans.
	Schemas json.RawMessage `json:"schemas"`
}

// Maintenance names a version of a plan's software.
type Maintenance struct {
	Version     string `json:"version"`
	Description string `json:"description,omitempty"`
}

// Resource holds what instances and bindings both have.
type Resource struct {
	Common
	PlatformID string `json:"platform_id"`
	Usable     bool   `json:"usable"`
	Orphan     bool   `json:"orphan"`
}

// IsAPlatforms reports whether a platform made the resource through the proxy.
func (r Resource) IsAPlatforms() bool { return r.PlatformID != model.SelfPlatform }

// Instance is a service instance.
type Instance struct {
	Resource
	PlanID       string      `json:"service_plan_id"`
	DashboardURL string      `json:"dashboard_url"`
	Maintenance  Maintenance `json:"maintenance_info"`
	Shared       bool        `json:"shared"`
	ReferencedID string      `json:"referenced_instance_id"`
}

// Binding is a service binding, without its credentials.
type Binding struct {
	Resource
	InstanceID    string    `json:"service_instance_id"`
	PredecessorID string    `json:"predecessor_binding_id"`
	ExpiresAt     time.Time `json:"expires_at"`
	RenewBefore   time.Time `json:"renew_before"`
}

// Platform is a registered platform. It has credentials only in the answer that made them.
type Platform struct {
	Common
	Type        string      `json:"type"`
	Suspended   bool        `json:"suspended"`
	Credentials Credentials `json:"credentials"`
	// OldCredentialsEndAt is set while the credentials before the present ones still work.
	OldCredentialsEndAt time.Time `json:"old_credentials_end_at"`
}

// Credentials are those of a platform, or those for a broker.
type Credentials struct {
	Basic osb.BasicCredentials `json:"basic,omitzero"`
	Token string               `json:"token,omitempty"`
}

// Visibility lets a platform or a tenant use a plan. Its PlatformID is empty if it is public.
type Visibility struct {
	Common
	PlatformID string `json:"platform_id"`
	PlanID     string `json:"service_plan_id"`
	Tenant     string `json:"tenant"`
}

// Tenant is the record of a tenant.
type Tenant struct {
	Common
	ClientIDs []string `json:"client_ids"`
	Quota     Quota    `json:"quota"`
	Usage     struct {
		Instances int64 `json:"instances"`
	} `json:"usage"`
}

// IsFull reports whether the quota allows no further instance.
func (t Tenant) IsFull() bool {
	return t.Quota.Instances != nil && t.Usage.Instances >= *t.Quota.Instances
}

// Quota limits a tenant's instances, if it has a number.
type Quota struct {
	Instances *int64 `json:"instances,omitempty"`
}
