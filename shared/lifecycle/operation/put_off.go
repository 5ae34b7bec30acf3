package operation

import (
	"cmp"
	"net/http"
	"time"

	"servicemanager/shared/osb"
)

// A broker that answers 429 has done nothing. The request is sent again later, and takes its turn like any other.

// BriefWait is how long a request whose caller is waiting goes on after a 429, or waits for a place. The rest
// of the response budget is for its last call.
func (r *Runner) BriefWait() time.Duration {
	return min(min(r.Settings.BrokerTimeout, r.Settings.ResponseBudget)*3/5, 10*time.Second)
}

// WaitAfter429 is the time until a request is sent again, which has been put off that often before.
func (r *Runner) WaitAfter429(answer osb.Answer, earlierWaits int) time.Duration {
	return cmp.Or(answer.RetryAfter(), r.Backoff(earlierWaits))
}

// Outwaits reports whether the answer is a 429 after which the request is sent again. That goes on for a time.
//
// A caller who is still waiting could try again, and is soon told so. But not while we have other calls at the
// broker: those may be the cause, and nobody's request should fail for another's burst.
func (s *Step) Outwaits(answer osb.Answer, longest time.Duration) bool {
	if answer.Status != http.StatusTooManyRequests {
		return false
	}
	since := turnAt(s.broker, s.Op).Since
	if s.isCallerWaiting() && s.Place != nil && s.Place.wasAlone {
		return s.nextSendAfter(answer).Sub(since) <= s.runner.BriefWait()
	}
	return time.Since(since) < longest
}

// isCallerWaiting reports false once the broker has answered 202, as the caller has most likely got ours by then.
func (s *Step) isCallerWaiting() bool {
	isAccepted := !s.Op.Work.PollUntil.IsZero()
	return s.Op.Work.Awaited && !isAccepted && time.Since(s.Op.CreatedAt) < s.runner.Settings.ResponseBudget
}

// PutOff schedules the same step again after a 429, and saves the operation.
func (s *Step) PutOff(tx Tx, answer osb.Answer) {
	Enter(s.Op, s.Op.Phase, time.Until(s.nextSendAfter(answer)))
	s.Op.Work.Waits++
	s.Op.Work.Turn = turnAt(s.broker, s.Op)
	tx.saveProgress(s.Op)
	tx.OnCommit(func() { s.runner.reportWait(tx.ctx, s.broker.ID, s.Op.Work.Turn.Since) })
}

// nextSendAfter is not within the broker's pause, as the operation would then only join the queue.
func (s *Step) nextSendAfter(answer osb.Answer) time.Time {
	next := time.Now().Add(max(s.runner.WaitAfter429(answer, s.Op.Work.Waits), ShortestWait(s.Op)))
	if s.Place == nil {
		return next
	}
	return Later(next, s.Place.resumesAt)
}
