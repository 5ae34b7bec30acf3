// Package model holds the entities, their rules and the errors that callers
// see. It imports no technology. The JSON tags are the stored format, not the
// API's: changing one changes the format. The tag audit has the name under which
// events report a change of the field.
package model

import (
	"strings"
	"time"
)

// SelfPlatform is the reserved ID, name and type of the platform that owns what the API creates.
const SelfPlatform = "service-manager"

// Kind is a type of entity, named as its collection is in the API.
type Kind string

// These are the kinds of entity.
const (
	Platforms    Kind = "platforms"
	Brokers      Kind = "service_brokers"
	Offerings    Kind = "service_offerings"
	Plans        Kind = "service_plans"
	Visibilities Kind = "visibilities"
	Instances    Kind = "service_instances"
	Bindings     Kind = "service_bindings"
	Operations   Kind = "operations"
	AgentLogins  Kind = "credentials"
	Tenants      Kind = "tenants"
	Events       Kind = "events"
)

// These have no records, and are only named by events.
const (
	DataKeys       Kind = "data_keys"
	RemovedClients Kind = "removed_clients"
)

// Path is the collection's path in the API.
func (k Kind) Path() string { return "/v1/" + string(k) }

// Noun names one entity of the kind in a sentence.
func (k Kind) Noun() string {
	if k == Visibilities {
		return "visibility"
	}
	return strings.ReplaceAll(strings.TrimSuffix(string(k), "s"), "_", " ")
}

// New returns an empty entity of the kind with that ID, or nil for an unknown kind.
func (k Kind) New(id string) Entity {
	meta := Meta{ID: id}
	switch k {
	case Platforms:
		return &Platform{Meta: meta}
	case Brokers:
		return &Broker{Meta: meta}
	case Offerings:
		return &Offering{Meta: meta}
	case Plans:
		return &Plan{Meta: meta}
	case Visibilities:
		return &Visibility{Meta: meta}
	case Instances:
		return &Instance{Meta: meta}
	case Bindings:
		return &Binding{Meta: meta}
	case Operations:
		return &Operation{Meta: meta}
	case AgentLogins:
		return &AgentLogin{Meta: meta}
	case Tenants:
		return &Tenant{Meta: meta}
	case Events:
		return &Event{Meta: meta}
	}
	return nil
}

// Entity is a pointer to any stored entity.
type Entity interface {
	Kind() Kind
	Base() *Meta
}

// Meta holds the fields that all entities have.
type Meta struct {
	ID        string    `json:"id"`
	CreatedAt time.Time `json:"created_at"`
	UpdatedAt time.Time `json:"updated_at"`
	Labels    Labels    `json:"labels,omitempty" audit:"labels"`
	Ready     bool      `json:"ready,omitempty" audit:"ready"`
	// LastOperation is a copy of the latest operation, made when that last changed its state.
	// While the operation is active, it locks the entity.
	LastOperation *Operation `json:"last_operation,omitempty"`
	// Request is set on an entity while a create or an update is in progress, and on an unresolved failure.
	Request *Request `json:"request,omitempty"`
	// Fence changes when the entity is deleted or retired. A transaction that adds a child to the entity
	// checks it, and so fails if it read the entity before that change.
	Fence  string `json:"fence,omitempty"`
	Stored Stored `json:"-"`
	// IsPinned is set by a request that may change the entity only while it has the ETag that it was read with.
	IsPinned bool `json:"-"`
	// WasImported marks an entity that came from the reference server. Its delete is remembered for good, so
	// that another import does not bring it back. An offering or a plan with this mark may have kept its old ID.
	WasImported bool `json:"was_imported,omitempty"`
}

// Stored is the entity as the store last saw it. Only the store sets it.
type Stored struct {
	Rev  string
	Body []byte
	// Format is the version of the stored format that the record was last written in.
	Format int
}

// Base implements Entity.
func (m *Meta) Base() *Meta { return m }

// Exists reports whether the entity was read from, or written to, the store.
func (m *Meta) Exists() bool { return m.Stored.Rev != "" }

// Locked reports whether an operation is at work on the entity.
func (m *Meta) Locked() bool { return m.LastOperation != nil && m.LastOperation.Active() }

// CleaningUp reports whether a failed operation is still deleting the entity at its broker.
func (m *Meta) CleaningUp() bool { return m.Locked() && m.LastOperation.State == Failed }

// Undergoing reports whether an operation of that type is in progress on the entity.
func (m *Meta) Undergoing(t OperationType) bool {
	return m.Locked() && m.LastOperation.Type == t && m.LastOperation.State == InProgress
}

// Owner says who owns an instance, a binding or an operation.
type Owner struct {
	PlatformID string `json:"platform_id" audit:"platform_id"`
	Tenant     string `json:"tenant,omitempty" audit:"tenant"`
}

// Ownership implements Owned.
func (o *Owner) Ownership() *Owner { return o }

// Owned is an entity that has an owner.
type Owned interface {
	Entity
	Ownership() *Owner
}

// Sealed is a secret as the vault encrypted it.
type Sealed []byte

// Optional is a field of a patch, which is either left out or set. A null sets it to the zero value.
type Optional[T any] struct {
	Set   bool
	Value T
}

// Some returns a field that is set.
func Some[T any](value T) Optional[T] { return Optional[T]{Set: true, Value: value} }

// Given returns a field that is set unless its text is empty.
func Given(text string) Optional[string] { return Optional[string]{Set: text != "", Value: text} }

// Apply stores the value in target if the field is set.
func (o Optional[T]) Apply(target *T) {
	if o.Set {
		*target = o.Value
	}
}
