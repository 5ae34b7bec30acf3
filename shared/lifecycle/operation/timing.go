package operation

import (
	"context"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/telemetry"
)

// MaxPolling is how long we wait for a broker's asynchronous operation if its plan sets no shorter limit.
const MaxPolling = 7 * 24 * time.Hour

// Deadline is the end of the request's response budget.
func (r *Runner) Deadline(ctx context.Context) time.Time {
	return receivedAt(ctx).Add(r.Settings.ResponseBudget)
}

// receivedAt is when the request came in. Outside a request it is now.
func receivedAt(ctx context.Context) time.Time {
	if received := telemetry.OriginOf(ctx).Received; !received.IsZero() {
		return received
	}
	return time.Now()
}

// Backoff is the wait that follows a number of earlier ones. By default it doubles
// from 2 s to a minute, and is five minutes after the first hour.
func (r *Runner) Backoff(earlierWaits int) time.Duration {
	if earlierWaits > 60 {
		return 150 * r.Settings.PollInterval
	}
	return min(time.Duration(1)<<min(earlierWaits, 5), 30) * r.Settings.PollInterval
}

// Every step costs money on AWS. The waits below keep an operation that goes on for days from running up a bill.

// ShortestWait is the least time between two steps of an operation whose broker is at work.
// It is a hundredth of the operation's age, and 15 minutes at most.
func ShortestWait(op *model.Operation) time.Duration {
	return min(time.Since(op.CreatedAt)/100, 15*time.Minute)
}

// WaitForChildren is the time until a cascade or a transfer looks again at children that were busy.
// They may be stuck, so this grows to an hour. After a wake it starts short again, as they may be about to end.
func (r *Runner) WaitForChildren(op *model.Operation) time.Duration {
	waited := time.Since(Later(op.CreatedAt, op.Work.WokenAt))
	usual := min(r.Backoff(op.Work.Attempts-1), waited+r.Settings.PollInterval)
	return max(usual, min(waited/25, time.Hour))
}

// NoteFailure notes that the broker has failed a request that we will send again. It returns the
// least time to wait for that.
func NoteFailure(op *model.Operation) time.Duration {
	if op.Work.FailingSince.IsZero() {
		op.Work.FailingSince = time.Now()
	}
	return waitAfterFailing(op.Work.FailingSince)
}

// noteStuck notes that a step has died, failed or never begun. From the second time in a row, that holds the next back.
func noteStuck(op *model.Operation) {
	if op.Work.StuckSince.IsZero() {
		op.Work.StuckSince = time.Now()
		return
	}
	op.Work.NotBefore = time.Now().Add(waitAfterFailing(op.Work.StuckSince))
}

func clearStuck(op *model.Operation) {
	op.Work.StuckSince = time.Time{}
	op.Work.NotBefore = time.Time{}
}

// waitAfterFailing is a quarter of the time for which something has been failing, and 6 hours at most.
func waitAfterFailing(since time.Time) time.Duration {
	if since.IsZero() {
		return 0
	}
	return min(time.Since(since)/4, 6*time.Hour)
}

// leaseDuration covers one broker call and the time to record its answer.
func (r *Runner) leaseDuration() time.Duration {
	return r.Settings.BrokerTimeout + max(r.Settings.BrokerTimeout/6, time.Second)
}

// Enter moves an operation to a phase, whose first step is due after a wait.
func Enter(op *model.Operation, phase model.Phase, wait time.Duration) {
	op.Phase = phase
	op.Work.Attempts = 0
	op.Work.NextAt = time.Now().Add(wait)
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
