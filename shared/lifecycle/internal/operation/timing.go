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
