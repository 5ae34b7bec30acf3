package send

import (
	"time"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// A busy broker answers 429, or 422 with the error ConcurrencyError. What follows depends on who could
// try again. A caller can, so a lone request fails with the broker's status, after a brief retry of a
// 429. In a cascade nobody can, so the operation waits. Polls and clean-ups go on whatever the answer.

// on429 says whether the call itself retries a 429, because the operation would not.
func (a attempt) on429() brokercall.On429 {
	isRepeatedAnyway := a.op.Phase == model.PollOperation || isCleaningUp(a.op)
	if isRepeatedAnyway || a.waitsForBusyBroker() {
		return brokercall.ReturnAtOnce
	}
	return brokercall.RetryBriefly
}

// waitsForBusyBroker reports whether the step is taken again if the broker is busy.
func (a attempt) waitsForBusyBroker() bool {
	age := time.Since(a.op.CreatedAt)
	switch {
	case a.op.Phase == model.FetchResult:
		// Giving up would delete a binding that the broker has made.
		return a.subject.Resource.Kind() == model.Bindings && age < operation.MaxPolling
	case a.op.Phase != model.CallBroker:
		return false
	case a.op.Type == model.Update:
		// The answer to an earlier send was lost, and the broker may be at work on that one.
		return a.op.Work.Doubt && age < pollingLimit(a.subject.Plan)
	}
	return a.op.Work.Cascade && age < operation.MaxPolling
}

// wasPutOff reports whether a busy broker has refused the request, and no worker has died sending it since.
func wasPutOff(op *model.Operation) bool {
	return op.Phase == model.CallBroker && op.Work.Waits > 0 && op.Work.LeaseUntil.IsZero()
}

// waitForTurn schedules the same step again. The broker has done nothing, so this leaves no doubt.
func (a attempt) waitForTurn(j judgement) {
	usual := max(a.sender.Operations.Backoff(a.op.Work.Waits), operation.ShortestWait(a.op))
	// The children of a cascade are all put off at once. Without jitter, they would all come back at once too.
	wait := max(j.answer.RetryAfter(), usual) + a.sender.Store.Jitter(usual)
	a.op.Work.Waits++
	operation.Enter(a.op, a.op.Phase, wait)
}
