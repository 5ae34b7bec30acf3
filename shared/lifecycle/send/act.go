package send

import (
	"cmp"
	"context"
	"time"

	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// act carries out an action, and writes the operation and its resource.
func (a attempt) act(ctx context.Context, tx operation.Tx, chosen action, j judgement) error {
	r := a.subject.Resource
	a.op.Work.BrokerSaid = a.brokerMessage(j)
	a.op.NoteUnread(j.answer.Unread()...)
	if j.verdict == osb.Accepted || (chosen == keepPolling && j.answer.IsWorking()) {
		a.op.NoteProgress(j.answer.Result.Description)
	}
	// After a timeout, a broken connection or a gateway's error, the broker may still be at work.
	if j.answer.CutOff() && a.op.Phase == model.CallBroker {
		a.sender.Operations.NoteUnanswered(a.op, time.Now())
	}
	if chosen == fail || chosen == cleanUp {
		if err := a.keepFailureDetails(ctx, j.answer.Result); err != nil {
			return err
		}
	}
	switch chosen {
	case succeed:
		return a.succeed(ctx, tx, j)
	case leaveBehind:
		a.op.NoteLeftovers(1, model.LeftoverOf(r, j.fault.Description))
		return a.succeed(ctx, tx, j)
	case waitForTurn:
		a.putOff(tx, j.answer)
		return nil
	case fail:
		tx.Fail(r, a.op, j.fault)
		return nil
	case keepPolling:
		a.op.Work.NextAt = a.nextPoll(j.answer, a.shortestWaitAfterPoll(j.answer))
		tx.SaveOperation(a.op)
		return nil
	case poll:
		a.startPolling(j.answer)
	case fetch:
		operation.Enter(a.op, model.FetchResult, 0)
	case cleanUp:
		a.sender.StartCleanUp(tx, r, a.op, j.fault)
		a.op.Work.NextAt = operation.Later(a.op.Work.NextAt, time.Now().Add(j.answer.RetryAfter()))
	case resend:
		a.scheduleResend(j)
	}
	tx.SaveWith(r, a.op)
	return nil
}

// brokerMessage is what the operation shows as broker_message: the broker's own description
// while all goes well, and else the failure.
func (a attempt) brokerMessage(j judgement) string {
	switch {
	case a.op.Phase == model.PollOperation && j.verdict != osb.PollExpired:
		return j.answer.PollMessage(a.subject.Broker.Name)
	case j.answer.OK() && (j.verdict == osb.Finished || j.verdict == osb.Accepted):
		return j.answer.Message()
	}
	return j.fault.Description
}

func (a attempt) succeed(ctx context.Context, tx operation.Tx, j judgement) error {
	r := a.subject.Resource
	tx.End(r, a.op, nil)
	if a.deletes() {
		tx.DeleteWith(r, a.op)
		return nil
	}
	tracking.ExpectEarlierSend(r, a.op)
	// The answer to a poll, or to a fetch that failed, says nothing about the resource itself.
	if j.verdict == osb.Finished {
		resource.KeepDetails(r, a.op, j.answer.Result)
		if err := resource.KeepCredentials(ctx, a.sender.Vault, r, j.answer); err != nil {
			return err
		}
	}
	if err := resource.MarkReady(ctx, a.sender.Vault, r, tx.Now()); err != nil {
		return err
	}
	tx.SaveWith(r, a.op)
	return nil
}

func (a attempt) startPolling(accepted osb.ParsedAnswer) {
	work := &a.op.Work
	work.SentAt = a.step.ClaimedAt
	work.BrokerToken = accepted.Result.Operation
	// A request that is sent again does not extend the limit.
	if work.PollUntil.IsZero() {
		work.PollUntil = time.Now().Add(pollingLimit(a.subject.Plan))
	}
	operation.Enter(a.op, model.PollOperation, 0)
	work.NextAt = a.nextPoll(accepted, 0)
	if !a.deletes() {
		resource.KeepDetails(a.subject.Resource, a.op, accepted.Result)
	}
}

// shortestWaitAfterPoll is short only while the broker says that it is at work.
func (a attempt) shortestWaitAfterPoll(answer osb.ParsedAnswer) time.Duration {
	if !answer.IsWorking() {
		return max(operation.NoteFailure(a.op), operation.ShortestWait(a.op))
	}
	// Progress ends a run of failed polls. It does not end a run of requests that each fail after some progress.
	if a.op.Work.Retries == 0 {
		a.op.Work.FailingSince = time.Time{}
	}
	return operation.ShortestWait(a.op)
}

// nextPoll obeys the broker's Retry-After if that is not too short. There is always a last poll at the limit.
func (a attempt) nextPoll(answer osb.ParsedAnswer, shortest time.Duration) time.Time {
	wait := cmp.Or(answer.RetryAfter(), a.sender.Operations.Backoff(a.op.Work.Attempts))
	next := time.Now().Add(max(wait, shortest))
	if next.After(a.op.Work.PollUntil) {
		return a.op.Work.PollUntil
	}
	return next
}

func (a attempt) scheduleResend(j judgement) {
	work := &a.op.Work
	wait := max(j.answer.RetryAfter(), a.sender.Operations.Backoff(work.Retries))
	switch {
	case j.verdict == osb.Finished || j.verdict == osb.PollSucceeded || j.verdict == osb.PollGone:
		// A delete that succeeded is repeated only because a create may still follow it. So the
		// repeat waits until that can no longer happen.
		wait = time.Until(a.createsEndAt())
	case a.deletes():
		wait = max(wait, operation.NoteFailure(a.op))
	}
	work.Retries++
	switch {
	case a.op.Phase == model.FetchResult:
		work.NextAt = time.Now().Add(wait)
	case isCleaningUp(a.op):
		operation.Enter(a.op, model.MitigateOrphan, wait)
		work.PollUntil = time.Time{}
	default:
		// The broker took the earlier request, so a refusal of the next one proves nothing.
		work.Doubt = true
		operation.Enter(a.op, model.CallBroker, wait)
	}
}

// StartCleanUp starts OSB's orphan mitigation. The operation fails, but stays active and deletes
// the resource until the broker confirms. The caller saves both.
func (s Sender) StartCleanUp(tx operation.Tx, r model.Resource, op *model.Operation, fault *model.Error) {
	tx.End(r, op, fault)
	// After a failed create, this makes the record an orphan.
	tx.Abandon(r, op)
	op.CleanupSince = tx.Now()
	op.Work.FailingSince = time.Time{}
	op.Work.PollUntil = time.Time{}
	if op.Type == model.Delete {
		// The broker has just failed this very request, so the clean-up is its first retry.
		op.Work.Retries = 1
		operation.Enter(op, model.MitigateOrphan, s.Operations.Backoff(0))
	} else {
		op.Work.Retries = 0
		operation.Enter(op, model.MitigateOrphan, 0)
	}
}

// keepFailureDetails keeps the instance_usable and update_repeatable that a broker may give
// when an update or a delete of an instance fails.
func (a attempt) keepFailureDetails(ctx context.Context, result osb.Result) error {
	instance, ok := a.subject.Resource.(*model.Instance)
	if !ok || a.op.Type == model.Create {
		return nil
	}
	if result.Usable != nil {
		instance.Unusable = !*result.Usable
	}
	if a.op.Type == model.Update && result.Repeatable != nil && !*result.Repeatable {
		return resource.MarkUnrepeatable(ctx, a.sender.Vault, instance)
	}
	return nil
}
