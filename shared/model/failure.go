package model

import (
	"strings"
)

// Resolution says why a failure needs no more attention.
type Resolution string

// These are the resolutions.
const (
	Repaired Resolution = "repaired"
	// Replaced means that a later operation stands in its place. If that has failed too, it is unresolved instead.
	Replaced    Resolution = "replaced"
	SubjectGone Resolution = "gone"
	Dismissed   Resolution = "dismissed"
)

// Failure is what has become of an operation that failed. It is empty for any other, and for a failure of
// an older format that the migration has not judged yet.
type Failure struct {
	Unresolved bool       `json:"unresolved,omitempty"`
	Resolution Resolution `json:"resolution,omitempty"`
	// Subject is the same for a failure and for all that can repair it. See SubjectOf.
	Subject string `json:"subject,omitempty"`
	// BrokerID is the broker that the operation was about, or that has its instance or binding.
	BrokerID string `json:"broker_id,omitempty"`
	// RetriedBy is the operation that has sent the request again.
	RetriedBy string `json:"retried_by,omitempty"`
	// Overtaken says that sending the request again would undo something that has succeeded since.
	Overtaken bool `json:"overtaken,omitempty"`
	// Settled holds the parts of a failed update that later ones have set.
	Settled []string `json:"settled,omitempty"`
}

// Request is what a caller asked for. An entity holds it while the operation is in progress, so that a poll does
// not write it again. If the operation fails, that holds it until it is resolved.
type Request struct {
	// Body is sealed for the operation, and lacks the parameters.
	Body Sealed `json:"body"`
	// Parameters are sealed for the entity, from which a failure has copied them.
	Parameters Sealed `json:"parameters,omitempty"`
	// Inherits marks a rotation that gave no parameters. Those of its binding are then the predecessor's.
	Inherits bool `json:"inherits,omitempty"`
}

// SubjectOf names what an operation on the entity is about. That is the entity, unless the operation is a create of
// our own. Its record goes if it fails, and the next attempt has another ID. So it is about a name, or for a
// binding about its instance.
func SubjectOf(e Entity, op *Operation) string {
	if op.Type != Create || op.Proxied {
		return SubjectAt(e.Kind(), e.Base().ID)
	}
	if binding, isBinding := e.(*Binding); isBinding {
		return SubjectAt(Instances, binding.InstanceID)
	}
	return SubjectNamed(e.Kind(), op.Tenant, op.ResourceName)
}

// SubjectAt is the subject of the operations on one entity.
func SubjectAt(kind Kind, id string) string { return string(kind) + "/" + id }

// SubjectNamed is the subject of the creates of one name. No name of a tenant has a line break.
func SubjectNamed(kind Kind, tenant, name string) string {
	return string(kind) + "\n" + tenant + "\n" + name
}

// OpenFailure makes a failed operation on the entity unresolved.
func (o *Operation) OpenFailure(e Entity) {
	o.Failure = Failure{Unresolved: true, Subject: SubjectOf(e, o)}
	switch e := e.(type) {
	case *Broker:
		o.BrokerID = e.ID
	case Resource:
		o.BrokerID = e.Common().BrokerID
	}
}

// UnboundInstanceID returns the instance of a bind of our own that has failed, or "".
func (o *Operation) UnboundInstanceID() string {
	id, isInstance := strings.CutPrefix(o.Subject, SubjectAt(Instances, ""))
	if !isInstance || o.ResourceKind != Bindings {
		return ""
	}
	return id
}

// Resolve ends a failure, and drops its request.
func (o *Operation) Resolve(resolution Resolution) {
	o.Unresolved = false
	o.Resolution = resolution
	o.Request = nil
	o.spareRunningStep()
}

// SetRetriedBy takes "" if the failure may be sent again once more.
func (o *Operation) SetRetriedBy(operationID string) {
	o.RetriedBy = operationID
	o.spareRunningStep()
}

// spareRunningStep lets a step of the failure's clean-up record its outcome, although the operation has changed.
func (o *Operation) spareRunningStep() {
	if o.Active() && !o.Work.LeaseUntil.IsZero() && o.Work.WokenDuring == "" {
		o.Work.WokenDuring = o.Stored.Rev
	}
}

// AwaitsJudgement reports whether the operation failed in an older format, and may or may not need attention.
func (o *Operation) AwaitsJudgement() bool {
	return o.State == Failed && !o.Unresolved && o.Resolution == ""
}
