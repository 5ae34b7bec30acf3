package operation

import (
	"context"
	"errors"
	"net/http"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
)

// mostRefusals is the count at which a pause has its full length.
const mostRefusals = 5

// allowed is how many calls the pace lets be open.
func (r *Runner) allowed(traffic *store.Traffic, limit int) int {
	return traffic.Pace.Allows(limit, r.Settings.PollInterval)
}

// Learn adjusts the broker's pace to the answer of the call that was made in this place. A failure
// is only logged, because the next answer will show the same.
func (p *Place) Learn(ctx context.Context, answer osb.Answer) {
	if p == nil {
		return
	}
	var err error
	isDown := answer.Failure == osb.NeverConnected || answer.CutOff()
	switch pace := p.traffic.Pace; {
	case answer.Status == http.StatusTooManyRequests || isDown:
		err = p.slowDown(ctx, answer)
	case pace.Refusals > 0:
		pace.Refusals = 0
		err = p.runner.Store.SetPace(ctx, p.traffic, pace)
	}
	if err != nil && !errors.Is(err, store.ErrStale) {
		p.runner.Log.WarnContext(ctx, "pace not changed", "broker", p.traffic.BrokerID, "error", err)
	}
}

// slowDown halves the calls that may be open. After a 429, none begins for a while either.
func (p *Place) slowDown(ctx context.Context, answer osb.Answer) error {
	r := p.runner
	now, err := r.Store.TrafficAt(ctx, p.traffic.BrokerID)
	if err != nil {
		return err
	}
	p.wasAlone = len(now.Leases) <= 1 && !now.HasQueue
	if !now.Pace.From.Equal(p.traffic.Pace.From) {
		// The pace has been lowered since this call began. Calls that fail together halve it once.
		return nil
	}
	open := min(len(now.Leases), r.allowed(now, p.limit))
	pace := model.Pace{Calls: max(open/2, 1), From: time.Now(), Refusals: now.Pace.Refusals}
	if answer.Status == http.StatusTooManyRequests {
		pace.From = pace.From.Add(r.pauseAfter(answer, pace.Refusals))
		pace.Refusals = min(pace.Refusals+1, mostRefusals)
	}
	p.resumesAt = pace.From
	return r.Store.SetPace(ctx, now, pace)
}

// pauseAfter is by default a second, and doubles with each refusal in a row. A Retry-After may make it ten times
// as long, up to a minute. A longer one may be about that request alone, and must not stop every tenant.
func (r *Runner) pauseAfter(answer osb.Answer, earlierRefusals int) time.Duration {
	usual := r.Backoff(earlierRefusals) / 2
	return min(max(answer.RetryAfter(), usual), 10*usual, r.Backoff(mostRefusals))
}

// easeIn starts the broker's pace again from one call.
func (r *Runner) easeIn(ctx context.Context, brokerID string) error {
	return r.Store.Transact(ctx, func(*store.Tx) error {
		traffic, err := r.Store.TrafficAt(ctx, brokerID)
		if err == nil {
			err = r.Store.SetPace(ctx, traffic, model.Pace{Calls: 1, From: time.Now()})
		}
		if errors.Is(err, store.ErrStale) {
			return store.ErrTorn
		}
		return err
	})
}

// CallsAt reads how a broker is being called. A call counts as open from when it is given its place.
func (r *Runner) CallsAt(ctx context.Context, broker *model.Broker) (calls api.BrokerCalls, err error) {
	var traffic *store.Traffic
	var since time.Time
	readQueue := func() (err error) {
		calls.Waiting, since, err = r.Store.QueueAt(ctx, broker.ID)
		return err
	}
	if err := r.Store.Together(readQueue, r.ReadingTraffic(ctx, broker.ID, &traffic)); err != nil {
		return calls, err
	}
	calls.WaitingSince = api.TimeOf(since)
	calls.Open = len(traffic.Leases)
	calls.Pace = r.allowed(traffic, broker.CallLimit())
	if traffic.Pace.IsPaused() {
		calls.PausedUntil = api.TimeOf(traffic.Pace.From)
	}
	return calls, nil
}

// ReadingTraffic returns the read of a broker's traffic, for Store.Together.
func (r *Runner) ReadingTraffic(ctx context.Context, brokerID string, traffic **store.Traffic) func() error {
	return func() (err error) {
		*traffic, err = r.Store.TrafficAt(ctx, brokerID)
		return err
	}
}
