package model

import (
	"encoding/json"
	"time"
)

// Provisioned holds the fields that instances and bindings share. Both stand for something at a broker.
type Provisioned struct {
	Owner
	Name       string          `json:"name" audit:"name"`
	BrokerID   string          `json:"broker_id"`
	Context    json.RawMessage `json:"context,omitempty" audit:"context"`
	Parameters Sealed          `json:"parameters,omitempty" audit:"parameters"`
	// HasUnseenParameters marks a resource whose broker may hold parameters that Parameters lacks, where nothing
	// else in the record shows that. It is read through HasUnknownParameters.
	HasUnseenParameters bool `json:"unseen_parameters,omitempty"`
	// CallerContext holds the keys of the Context that a caller of our own API gave.
	CallerContext json.RawMessage `json:"caller_context,omitempty"`
	// Metadata is what the broker gave with the resource.
	Metadata json.RawMessage `json:"metadata,omitempty" audit:"metadata"`
	// Orphan marks a failed create that may have left something at the broker.
	Orphan bool `json:"orphan,omitempty"`
	// Unusable means that the broker said instance_usable: false. See also Usable.
	Unusable bool `json:"unusable,omitempty"`

	// The engine's package tracking reads the next four fields as the named states of
	// docs/proxy-states.md, and nothing else may use them.

	// Delegated is the platform's request, from when it is left to the worker until it is answered.
	Delegated Sealed `json:"relayed,omitempty"`
	// LandsBy is the last moment at which a create that got no answer can still take effect.
	LandsBy time.Time `json:"lands_by,omitzero"`
	// SentTwice means that the create was sent more than once. Finding the resource at the broker
	// then does not show that the unanswered one has taken effect, as it may be the other's work.
	SentTwice bool `json:"sent_twice,omitempty"`
	// OutlivedDelete means that a request has followed a delete, which the answer to a poll may be about.
	OutlivedDelete bool `json:"outlived_delete,omitempty"`

	// Plan is not stored. The store fills it in for a query that names one of the plan's fields.
	Plan *Plan `json:"-"`
}

// Common implements Resource.
func (p *Provisioned) Common() *Provisioned { return p }

// Resource is an instance or a binding.
type Resource interface {
	Owned
	Common() *Provisioned
}

// Usable reports whether a resource is ready, its broker has not called it unusable, and no
// failed delete of it is being retried.
func Usable(r Resource) bool {
	return r.Base().Ready && !r.Common().Unusable && !r.Base().CleaningUp()
}

// HasUnknownParameters reports whether the broker may hold parameters that were not sent through our API. That is so
// for what an import has brought, and for what a platform has made or could update.
func HasUnknownParameters(r Resource) bool {
	if instance, isInstance := r.(*Instance); isInstance && instance.TargetID != "" {
		return false
	}
	c := r.Common()
	if c.HasUnseenParameters || r.Base().WasImported || c.PlatformID != SelfPlatform {
		return true
	}
	var context struct {
		Platform string `json:"platform"`
	}
	err := json.Unmarshal(c.Context, &context)
	return err != nil || context.Platform != SelfPlatform
}

// Instance is a service instance.
type Instance struct {
	Meta
	Provisioned
	PlanID       string      `json:"plan_id" audit:"service_plan_id"`
	DashboardURL string      `json:"dashboard_url,omitempty" audit:"dashboard_url"`
	Maintenance  Maintenance `json:"maintenance,omitzero" audit:"maintenance_info"`
	Shared       bool        `json:"shared,omitempty" audit:"shared"`
	// TargetID makes this a reference to a shared instance. No broker knows a reference.
	TargetID string `json:"target_id,omitempty"`
	// Pending is what a running update applies if it succeeds. Meanwhile it reserves the new
	// name, and keeps a catalog refresh from removing the new plan.
	Pending *InstanceChange `json:"pending,omitempty"`
	// Unrepeatable identifies an update that the broker asked not to be sent again.
	Unrepeatable Sealed `json:"unrepeatable,omitempty"`
}

// Kind implements Entity.
func (*Instance) Kind() Kind { return Instances }

// InstanceChange is an instance as it will be after an update. Its Parameters are only those that
// were sent with the update.
type InstanceChange struct {
	Name          string          `json:"name" audit:"name"`
	PlanID        string          `json:"plan_id" audit:"service_plan_id"`
	Context       json.RawMessage `json:"context,omitempty" audit:"context"`
	CallerContext json.RawMessage `json:"caller_context,omitempty"`
	Maintenance   Maintenance     `json:"maintenance,omitzero" audit:"maintenance_info"`
	Labels        Labels          `json:"labels,omitempty" audit:"labels"`
	Parameters    Sealed          `json:"parameters,omitempty"`
	// DashboardURL and Metadata are what the broker has said so far, if anything.
	DashboardURL string          `json:"dashboard_url,omitempty"`
	Metadata     json.RawMessage `json:"metadata,omitempty"`
}

// Binding is a service binding.
type Binding struct {
	Meta
	Provisioned
	InstanceID   string          `json:"instance_id"`
	BindResource json.RawMessage `json:"bind_resource,omitempty"`
	// Result is the broker's answer to the bind, with the credentials.
	Result      Sealed    `json:"result,omitempty"`
	ExpiresAt   time.Time `json:"expires_at,omitzero" audit:"expires_at"`
	RenewBefore time.Time `json:"renew_before,omitzero" audit:"renew_before"`
	// PredecessorID is the binding that this one replaces. Rotated says that the broker is asked
	// for an OSB rotation, and not for an ordinary bind.
	PredecessorID string `json:"predecessor_id,omitempty"`
	Rotated       bool   `json:"rotated,omitempty"`
}

// Kind implements Entity.
func (*Binding) Kind() Kind { return Bindings }

// DueAt is when the binding should be replaced, or the zero time if there is no need. A fifth of its life is then
// left at least, whatever the broker's renew_before says. The result is indexed, so the rule is part of the format.
func (b *Binding) DueAt() time.Time {
	if b.ExpiresAt.IsZero() {
		return b.RenewBefore
	}
	life := max(b.ExpiresAt.Sub(b.CreatedAt), 0)
	latest := b.ExpiresAt.Add(-life / 5).Truncate(time.Microsecond)
	if b.RenewBefore.IsZero() || b.RenewBefore.After(latest) {
		return latest
	}
	return b.RenewBefore
}
