package lifecycle

import (
	"cmp"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

func (e *Engine) startPolling(op *model.Operation, limit time.Duration, accepted osb.Answer) {
	result, _ := accepted.Result()
	if op.Work.BrokerToken = result.Operation; op.Work.PollUntil.IsZero() {
		op.Work.PollUntil = time.Now().Add(limit)
	}
	enter(op, model.PollOperation, 0)
	op.Work.NextAt = e.nextPoll(op, accepted)
}

// nextPoll obeys Retry-After as it is given. There is always one poll at the limit.
func (e *Engine) nextPoll(op *model.Operation, answer osb.Answer) time.Time {
	next := time.Now().Add(cmp.Or(answer.RetryAfter(), e.backoff(op.Work.Attempts)))
	if next.After(op.Work.PollUntil) {
		return op.Work.PollUntil
	}
	return next
}
