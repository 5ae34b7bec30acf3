// Package tracking is what we know about a platform's create, update or delete.
//
// The platform is in charge of these operations. We pass its requests on and follow the
// answers, and never delete on its behalf. Requests and answers can be lost, late or
// repeated, so we keep two things: the State of each request, and for each record whether
// a LateCreate may still take effect. Both are derived from stored fields that only this
// package interprets. docs/proxy-states.md draws them.
package tracking

import (
	"time"

	"servicemanager/shared/model"
)

// State is how far a platform's request has got. The methods in transitions.go are the ways from
// one state to another, except that RemovingBindings ends as every delete of children does.
type State string

const (
	// Untracked is the state of an operation that is our own, and of a record without any.
	Untracked State = "Untracked"
	// Forwarded means that the proxy has recorded the request and is sending it, or died doing so.
	// For a create, Work.SettledAt is the last moment at which it can take effect.
	Forwarded State = "Forwarded"
	// Delegated means that the broker is slow, so the worker sends the request. In this
	// state, and in no other, the record's Delegated field holds the sealed request.
	Delegated State = "Delegated"
	// Accepted means that the broker answered 202, and that the platform polls it.
	// Work.BrokerToken names the broker's operation.
	Accepted State = "Accepted"
	// RemovingBindings means that the broker has deleted an instance, and that we are
	// removing the records of its bindings.
	RemovingBindings State = "RemovingBindings"
	// Succeeded means that the broker has said so.
	Succeeded State = "Succeeded"
	// Failed means that the broker refused or failed, or that we saw the call fail.
	Failed State = "Failed"
	// Unknown means that we ended the operation without having seen how it went. The API
	// shows it as failed, with the error OutcomeUnknown or Cancelled.
	Unknown State = "Unknown"
)

// StateOf returns the state of an operation that was read in full.
func StateOf(op *model.Operation) State {
	switch {
	case op == nil || !op.Proxied:
		return Untracked
	case op.Phase == model.CallBroker && op.Work.Delegated:
		return Delegated
	case op.Phase == model.CallBroker:
		return Forwarded
	case op.Phase == model.PollOperation:
		return Accepted
	case op.Phase == model.DeleteChildren:
		return RemovingBindings
	case op.State == model.Succeeded:
		return Succeeded
	case op.Error != nil && (op.Error.Code == model.OutcomeUnknown || op.Error.Code == model.Cancelled):
		return Unknown
	}
	return Failed
}

// WaitsForPlatform reports whether the platform's next request or poll moves the operation
// on. The worker has nothing to do for it unless the platform falls silent.
func WaitsForPlatform(op *model.Operation) bool {
	state := StateOf(op)
	return state == Forwarded || state == Accepted
}

// WasDelegated reports whether the worker sends or sent the request. The platform may then
// have got a 202 from us that the broker never gave.
func WasDelegated(op *model.Operation) bool { return op.Work.Delegated }

// BrokerCanTell reports whether the broker answered 202 and we have not seen the end, so
// that a poll of the broker says how the operation is going.
func BrokerCanTell(op *model.Operation) bool {
	state := StateOf(op)
	return state == Accepted || (state == Unknown && !op.Work.PollUntil.IsZero())
}

// Latest is a record's latest operation and both states at one moment. The proxy takes one
// before it forwards a request, and one when the answer is here, to see what came between.
type Latest struct {
	OperationID string
	Type        model.OperationType
	State       State
	LateCreate  LateCreate
}

// LatestOf needs no read, as it goes by the record's own copy of the operation.
func LatestOf(r model.Resource) Latest {
	op := r.Base().LastOperation
	latest := Latest{State: StateOf(op), LateCreate: LateCreateAt(r, time.Now())}
	if op == nil {
		return latest
	}
	latest.OperationID = op.ID
	latest.Type = op.Type
	// The copy lacks the Work that tells these two states apart.
	if latest.State == Forwarded && r.Common().Delegated != nil {
		latest.State = Delegated
	}
	return latest
}

// isUnansweredCreate reports whether it is a create whose answer we have not seen yet.
func (l Latest) isUnansweredCreate() bool {
	return l.Type == model.Create && (l.State == Forwarded || l.State == Delegated)
}

// CreateEndedSince reports whether a create or its repeat was awaited at the earlier moment, and no longer is.
func (l Latest) CreateEndedSince(earlier Latest) bool {
	if earlier.isUnansweredCreate() && !l.isUnansweredCreate() {
		return true
	}
	return earlier.LateCreate == RepeatExpected && l.LateCreate == NoneExpected
}

// IsUnconfirmedDelete reports whether it is a delete that the broker may have finished without our seeing it.
func (l Latest) IsUnconfirmedDelete() bool {
	return l.Type == model.Delete && (l.State == Accepted || l.State == Unknown)
}

// LockedByUs reports whether the record is locked by work of ours, such as an admin's cascade.
func LockedByUs(r model.Resource) bool {
	state := LatestOf(r).State
	return r.Base().Locked() && (state == Untracked || state == RemovingBindings)
}
