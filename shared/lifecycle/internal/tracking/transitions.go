package tracking

import (
	"cmp"
	"context"
	"time"

	"servicemanager/shared/lifecycle/internal/lookup"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// Tracker has what the transitions need.
type Tracker struct {
	Store    *store.Store
	Vault    *vault.Vault
	Settings *settings.Settings
}

// Request is a platform's request within one transaction: its operation, and the record
// that it is about. Unless it says otherwise, a method writes what it changes.
type Request struct {
	Op *model.Operation

	record  model.Resource
	tx      operation.Tx
	tracker Tracker
}

// Begin returns a request with a new operation. Nothing is written until it is given a state.
func (t Tracker) Begin(tx operation.Tx, record model.Resource, opType model.OperationType) Request {
	if LatestOf(record).Type == model.Delete {
		NoteDelete(record)
	}
	op := tx.Begin(record, opType, model.CallBroker)
	op.Proxied = true
	op.Work.FollowsFailure = opType == model.Create && record.Base().Exists()
	op.Work.NextAt = time.Now().Add(t.Settings.PlatformSilence)
	return t.Continue(tx, record, op)
}

// Continue returns the request of an operation that is on record.
func (t Tracker) Continue(tx operation.Tx, record model.Resource, op *model.Operation) Request {
	return Request{Op: op, record: record, tx: tx, tracker: t}
}

func (r Request) save() { r.tx.SaveWith(r.record, r.Op) }

// BecomeForwarded records a new request that the proxy is about to send.
//
// For a record's first create it returns the last moment at which that can take effect,
// which the proxy passes to CreateWasAnswered. For any other request it returns zero.
func (r Request) BecomeForwarded() (createEndsBy time.Time) {
	r.noteIfRepeatedCreate()
	if r.Op.Type == model.Create {
		// If we die before the answer is recorded, this says how long to expect a late create.
		r.Op.Work.SettledAt = r.tracker.lateCreateLimit()
	}
	r.save()
	if r.record.Base().Exists() {
		return time.Time{}
	}
	return r.Op.Work.SettledAt
}

// BecomeDelegated records a new request for the worker to send, which can wait longer than the proxy.
func (r Request) BecomeDelegated(ctx context.Context, request osb.Request) error {
	r.Op.Work.Delegated = true
	r.Op.Work.NextAt = time.Now()
	sealed, err := secret.SealJSON(ctx, r.tracker.Vault, vault.At(r.record, secret.DelegatedRequest), request)
	if err != nil {
		return err
	}
	r.noteIfRepeatedCreate()
	r.record.Common().Delegated = sealed
	r.save()
	return nil
}

// becomeAccepted follows the broker's 202.
func (r Request) becomeAccepted(answer osb.ParsedAnswer) {
	r.Op.Work.BrokerToken = answer.Result.Operation
	if r.Op.Work.PollUntil.IsZero() {
		r.Op.Work.PollUntil = time.Now().Add(operation.MaxPolling)
	}
	operation.Enter(r.Op, model.PollOperation, 0)
	if r.Op.Type != model.Delete {
		resource.KeepDetails(r.record, r.Op, answer.Result)
	}
	r.stayAccepted()
}

// stayAccepted gives the platform more time for its next poll. While the broker is at
// work on a create, the record is no orphan.
func (r Request) stayAccepted() {
	r.Op.Work.NextAt = time.Now().Add(r.tracker.Settings.PlatformSilence)
	if r.Op.Type == model.Create {
		r.record.Common().Orphan = false
	}
	r.save()
}

// becomeAcceptedAgain reopens a Failed or Unknown operation, because a poll has shown that
// the broker has it. It writes nothing, as the poll's result is followed next.
func (r Request) becomeAcceptedAgain(token string) {
	r.Op.Work.BrokerToken = cmp.Or(r.Op.Work.BrokerToken, token)
	r.Op.State = model.InProgress
	r.Op.Phase = model.PollOperation
	r.Op.Error = nil
	r.Op.Failure = model.Failure{}
	r.Op.Description = r.Op.Describe()
	r.Op.Work.PollUntil = time.Now().Add(operation.MaxPolling)
}

// becomeSucceeded ends a create or an update, and makes the record ready.
func (r Request) becomeSucceeded(ctx context.Context) error {
	r.tx.End(r.record, r.Op, nil)
	if err := resource.MarkReady(ctx, r.tracker.Vault, r.record, r.tx.Now()); err != nil {
		return err
	}
	r.save()
	return nil
}

// becomeSucceededAndGone ends a delete, and removes the record.
func (r Request) becomeSucceededAndGone() {
	r.tx.End(r.record, r.Op, nil)
	r.tx.DeleteWith(r.record, r.Op)
}

// becomeSucceededButOrphaned ends a delete after which a late create may bring the
// resource back. The record stays, as an orphan, so that the resource is not forgotten.
func (r Request) becomeSucceededButOrphaned() {
	r.tx.End(r.record, r.Op, nil)
	// Abandon makes an orphan of a record that is not ready.
	r.record.Base().Ready = false
	r.tx.Abandon(r.record, r.Op)
	r.save()
}

// BecomeSucceededUnseen ends a delete whose end we missed. The broker has just created the
// same ID anew, so it must have finished. The caller saves the record with that create.
func (r Request) BecomeSucceededUnseen() {
	r.tx.End(r.record, r.Op, nil)
	r.tx.SaveOperation(r.Op)
	r.record.Base().Ready = false
	r.record.Base().LastOperation = r.Op.Summary()
}

// becomeRemovingBindings follows the delete of an instance that still has bindings on record.
// They went with it at the broker, so the operation goes on as a delete that calls no broker.
func (r Request) becomeRemovingBindings() {
	r.Op.Work.Force = true
	operation.Enter(r.Op, model.DeleteChildren, 0)
	r.save()
}

// becomeFailed ends the operation with the broker's failure. If the broker surely created
// nothing, the new record is removed. After any other failed create it stays as an orphan.
func (r Request) becomeFailed(
	ctx context.Context, broker *model.Broker, answer osb.ParsedAnswer, verdict osb.Verdict,
) error {
	creates := r.Op.Type == model.Create
	r.tx.End(r.record, r.Op, answer.Fault(broker.Name))
	if creates && answer.CutOff() {
		r.tracker.ExpectLateCreate(r.record)
	}
	r.stopWaitingForAnswer()
	// This makes an orphan of a record that never became ready, and drops a pending update.
	r.tx.Abandon(r.record, r.Op)
	if usable := answer.Result.Usable; usable != nil && !creates {
		r.record.Common().Unusable = !*usable
	}
	// A refusal speaks only for this request, and a repeat of it may have been carried out.
	if !creates || !HadNoEffect(verdict) || r.wasSentTwice() {
		r.save()
		return nil
	}
	hasBindings, err := lookup.HasChildren(ctx, r.tracker.Store, r.record)
	if err != nil {
		return err
	}
	if hasBindings {
		r.save()
		return nil
	}
	// The broker has made nothing, so there is no orphan after all.
	r.record.Common().Orphan = false
	r.tx.DeleteWith(r.record, r.Op)
	return nil
}

// BecomeUnknown ends the operation without the broker's word. The fault is from
// OutcomeUnknown, or is Cancelled. A pending update stays, so that a late poll can apply it.
func (r Request) BecomeUnknown(fault *model.Error) {
	r.tx.End(r.record, r.Op, fault)
	r.stopWaitingForAnswer()
	r.record.Common().Orphan = !r.record.Base().Ready
	r.save()
}

// OutcomeUnknown is the fault of an operation that we stop following. The reason completes a sentence.
func OutcomeUnknown(reason string) *model.Error {
	return model.Errorf(model.OutcomeUnknown, "The outcome is unknown: %s", reason)
}

// Supersede cancels the operation that locks an entity, so that the caller can begin another
// and save the entity with it. If the operation is a platform's, it becomes Unknown.
func (t Tracker) Supersede(tx operation.Tx, e model.Entity, running *model.Operation) {
	if record, ok := e.(model.Resource); ok && running.Proxied {
		t.Continue(tx, record, running).stopWaitingForAnswer()
	}
	tx.Supersede(e, running)
}

// stopWaitingForAnswer drops a request that is still to be sent by the worker, and leaves it to the
// record to expect what was already sent. It writes nothing.
func (r Request) stopWaitingForAnswer() {
	r.record.Common().Delegated = nil
	r.expectUnansweredCreates()
}
