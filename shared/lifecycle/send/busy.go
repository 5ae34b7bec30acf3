package send

import (
	"net/http"
	"time"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// A busy broker answers 429, or 422 with the error ConcurrencyError. What follows depends on who could try
// again. In a cascade nobody can, so the operation waits. Any other request waits out a 429 for as long as
// operation.Step.Outwaits says, and fails for a 422. Polls and clean-ups go on whatever the answer.

// isPutOff reports whether the answer only makes the step be taken again later.
func (a attempt) isPutOff(answer osb.ParsedAnswer) bool {
	if a.op.Phase == model.PollOperation || isCleaningUp(a.op) || !answer.IsBusy() {
		return false
	}
	longest := operation.MaxWait
	if a.op.Phase == model.FetchResult {
		// The instance is there, and must not stay locked for long only for its dashboard URL.
		longest = time.Minute
	}
	return a.waitsForBusyBroker() || a.step.Outwaits(answer.Answer, longest)
}

// waitsForBusyBroker reports whether the step is taken again however the broker says that it is busy.
func (a attempt) waitsForBusyBroker() bool {
	age := time.Since(a.op.CreatedAt)
	switch {
	case a.op.Phase == model.FetchResult:
		// Giving up would delete a binding that the broker has made.
		return a.subject.Resource.Kind() == model.Bindings && age < operation.MaxPolling
	case a.op.Type == model.Update:
		// The answer to an earlier send was lost, and the broker may be at work on that one.
		return a.op.Work.Doubt && age < pollingLimit(a.subject.Plan)
	}
	return a.op.Work.Cascade && age < operation.MaxPolling
}

// hasWaited reports whether the request has had to wait for its broker, and no worker has died sending it since.
func hasWaited(op *model.Operation) bool {
	wasHeldUp := op.Work.Waits > 0 || op.Work.Turn.BrokerID != ""
	return op.Phase == model.CallBroker && wasHeldUp && op.Work.LeaseUntil.IsZero()
}

// putOff schedules the same step again, and saves the operation. The broker has done nothing, so this leaves no doubt.
func (a attempt) putOff(tx operation.Tx, answer osb.ParsedAnswer) {
	if answer.Status == http.StatusTooManyRequests {
		a.step.PutOff(tx, answer.Answer)
		return
	}
	usual := max(a.sender.Operations.Backoff(a.op.Work.Waits), operation.ShortestWait(a.op))
	// The children of a cascade are all put off at once. Without jitter, they would all come back at once too.
	wait := max(answer.RetryAfter(), usual) + a.sender.Store.Jitter(usual)
	a.op.Work.Waits++
	operation.Enter(a.op, a.op.Phase, wait)
	tx.SaveOperation(a.op)
}
