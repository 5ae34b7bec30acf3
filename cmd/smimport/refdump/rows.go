// Package refdump reads the dump of a reference server's database into typed rows, and decrypts their secrets.
// It knows the reference's tables, and nothing of what becomes of them.
package refdump

import "time"

// SchemaVersion is the last version of the reference's schema, and the one that is read.
const SchemaVersion = 20220711181000

// Dump holds what is worth keeping of an installation. Every reference between its rows leads to a row.
type Dump struct {
	Platforms    []*Platform
	Brokers      []*Broker
	AgentLogins  []*AgentLogin
	Offerings    []*Offering
	Plans        []*Plan
	Visibilities []*Visibility
	Instances    []*Instance
	Bindings     []*Binding

	// Unsettled holds the operations that had not come to rest, and are not the latest of a row above.
	Unsettled []*Operation
	// Operations counts all operations.
	Operations int
	// OperationLabels holds the keys of all their labels.
	OperationLabels map[string]bool
	// Unknown names the tables with rows, and the columns, that the reference itself does not have.
	Unknown []string
}

// Common holds the columns that every entity has, and what other tables hold about it.
type Common struct {
	ID                   string
	CreatedAt, UpdatedAt time.Time
	Ready                bool
	Labels               []Label
	// Latest is nil if the entity has no operation left.
	Latest *Operation
}

// Base returns the common part of a row.
func (c *Common) Base() *Common { return c }

// Label is one value of a label.
type Label struct {
	Key, Value string
	IsNull     bool
}

// Pair is a username and its secret. That is the password, or in an agent's pair its bcrypt hash.
type Pair struct {
	Username string
	Secret   []byte
}

// Platform is a row of platforms.
type Platform struct {
	Common
	Name, Type, Description string
	Suspended, Technical    bool
	Current, Old            Pair
}

// Broker is a row of brokers.
type Broker struct {
	Common
	Name, Description, URL string
	Catalog                string
	Basic                  Pair
	TLSCertificate         string
	TLSKey                 []byte
	// UsesServersCertificate means that the reference called the broker with a certificate from its own settings.
	UsesServersCertificate bool
}

// AgentLogin is a row of broker_platform_credentials.
type AgentLogin struct {
	Common
	PlatformID, BrokerID string
	Active               bool
	Current, Old         Pair
}

// Listed holds what offerings and plans both have. The rest of their rows repeats the catalog.
type Listed struct {
	Common
	CatalogID, Name, Description string
}

// Offering is a row of service_offerings.
type Offering struct {
	Listed
	BrokerID                                  string
	Bindable                                  bool
	InstancesRetrievable, BindingsRetrievable bool
}

// Plan is a row of service_plans.
type Plan struct {
	Listed
	OfferingID string
}

// Visibility is a row of visibilities. A public one has no platform.
type Visibility struct {
	Common
	PlatformID, PlanID string
}

// Instance is a row of service_instances. Here and below, JSON that is null or {} is read as "".
type Instance struct {
	Common
	Name, PlanID, PlatformID string
	Context, Maintenance     string
	DashboardURL, TargetID   string
	Usable, Shared           bool
}

// Binding is a row of service_bindings.
type Binding struct {
	Common
	Name, InstanceID                string
	Context, BindResource           string
	SyslogDrainURL, RouteServiceURL string
	VolumeMounts, Endpoints         string
	Credentials                     []byte
}

// Operation is a row of operations.
type Operation struct {
	Common
	// ResourceType is the path of a collection, such as /v1/service_instances.
	ResourceType, ResourceID           string
	Type, State                        string
	Description, Errors, CorrelationID string
	// BrokerToken is the broker's name for an asynchronous operation.
	BrokerToken string
	// IsCleaningUp means that the reference was still going to delete the resource at its broker.
	IsCleaningUp bool

	sequence int64
}

// HasEnded reports whether the operation has an outcome.
func (o *Operation) HasEnded() bool { return o.State == "succeeded" || o.State == "failed" }

func (o *Operation) isUnsettled() bool { return !o.HasEnded() || o.IsCleaningUp }
