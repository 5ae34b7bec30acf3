package operation

import (
	"context"
	"errors"
	"net/http"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
)

// A 429 may mean that we call too much, so it lowers the broker's pace. If it comes although the call was the only
// one, it may as well be about that tenant or that sort of request. From then on its lane alone is slowed, ever
// more, until it gets another answer. So a broker that keeps refusing one tenant holds up no other.

// mostRefusals is the count at which a lane's pause has its full length.
const mostRefusals = 5

// Learn adjusts the paces to the answer of the call that was made in this place. A failure
// is only logged, because the next answer will show the same.
func (p *Place) Learn(ctx context.Context, answer osb.Answer) {
	// If our own context has ended, the failure of the call says nothing about the broker.
	if p == nil || ctx.Err() != nil {
		return
	}
	var err error
	isDown := answer.Failure == osb.NeverConnected || answer.CutOff()
	switch pace := p.gate.Paces[p.lane]; {
	case answer.Status == http.StatusTooManyRequests || isDown:
		err = p.slowDown(ctx, answer)
	case pace.Refusals > 0:
		pace.Refusals = 0
		err = p.runner.Store.Once(ctx, func(tx *store.Tx) error { return tx.SetPace(p.gate.Traffic, p.lane, pace) })
	}
	if err != nil && !errors.Is(err, store.ErrStale) {
		p.runner.Log.WarnContext(ctx, "pace not changed", "broker", p.gate.BrokerID, "error", err)
	}
}

func (p *Place) slowDown(ctx context.Context, answer osb.Answer) (err error) {
	r := p.runner
	now := p.gate
	if now.Traffic, err = r.Store.TrafficAt(ctx, p.gate.BrokerID); err != nil {
		return err
	}
	isOnlyCall := len(now.Leases) <= 1
	p.wasAlone = isOnlyCall && !now.HasQueue
	isRefused := answer.Status == http.StatusTooManyRequests
	refusals := now.Paces[p.lane].Refusals
	next := map[string]model.Pace{}
	if isRefused && (isOnlyCall || refusals > 0) {
		from := time.Now().Add(r.pauseAfter(answer, refusals))
		next[p.lane] = model.Pace{Calls: 1, From: from, Refusals: min(refusals+1, mostRefusals)}
	}
	if !isRefused || refusals == 0 {
		halved := model.Pace{Calls: max(min(len(now.Leases), now.allows(store.AllLanes))/2, 1), From: time.Now()}
		if isRefused {
			halved.From = halved.From.Add(r.pauseAfter(answer, 0))
		}
		next[store.AllLanes] = halved
	}
	return r.Store.Once(ctx, func(tx *store.Tx) (err error) {
		for _, lane := range []string{store.AllLanes, p.lane} {
			// Calls that fail together lower a pace once.
			if pace, isLowered := next[lane]; isLowered && now.Paces[lane].From.Equal(p.gate.Paces[lane].From) {
				p.resumesAt = Later(p.resumesAt, pace.From)
				err = errors.Join(err, tx.SetPace(now.Traffic, lane, pace))
			}
		}
		return err
	})
}

// pauseAfter is by default a second, and doubles with each refusal in a row. A Retry-After may make it ten times
// as long, up to a minute. A longer one may be about that request alone.
func (r *Runner) pauseAfter(answer osb.Answer, earlierRefusals int) time.Duration {
	usual := r.Backoff(earlierRefusals) / 2
	return min(max(answer.RetryAfter(), usual), 10*usual, r.Backoff(mostRefusals))
}

// easeIn starts the broker's pace again from one call.
func (r *Runner) easeIn(ctx context.Context, brokerID string) error {
	return r.Store.Transact(ctx, func(tx *store.Tx) error {
		traffic, err := r.Store.TrafficAt(ctx, brokerID)
		if err != nil {
			return err
		}
		return tx.SetPace(traffic, store.AllLanes, model.Pace{Calls: 1, From: time.Now()})
	})
}
