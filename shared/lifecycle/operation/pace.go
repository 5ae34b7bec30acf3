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

// A 429 may mean that we call too much, so it lowers the broker's pace. But if a lane gets nothing else, the
// refusals may as well be about that tenant or that sort of request. Such lanes share a further pace, which their
// 429s lower in place of the broker's, with ever longer pauses. So a broker that keeps refusing one tenant holds up
// no other, and one that refuses all of them is seldom asked.

const (
	// refusalsOfALane is how many 429s in a row make a lane one of the refused.
	refusalsOfALane = 2
	// mostRefusals is the count at which the pause of the refused lanes has its full length.
	mostRefusals = 5
)

// Learn adjusts the paces to the answer of the call that was made in this place. A failure
// is only logged, because the next answer will show the same.
func (p *Place) Learn(ctx context.Context, answer osb.Answer) {
	// If our own context has ended, the failure of the call says nothing about the broker.
	if p == nil || ctx.Err() != nil {
		return
	}
	var err error
	isDown := answer.Failure == osb.NeverConnected || answer.CutOff()
	switch {
	case answer.Status == http.StatusTooManyRequests || isDown:
		err = p.slowDown(ctx, answer)
	case p.gate.isRefused(p.lane):
		err = errors.Join(p.forgetRefusals(ctx, p.lane), p.forgetRefusals(ctx, store.RefusedLanes))
	case p.gate.Paces[p.lane].Refusals > 0:
		err = p.forgetRefusals(ctx, p.lane)
	}
	if err != nil && !errors.Is(err, store.ErrStale) {
		p.runner.Log.WarnContext(ctx, "pace not changed", "broker", p.gate.BrokerID, "error", err)
	}
}

// forgetRefusals does nothing if there has been another since the call began.
func (p *Place) forgetRefusals(ctx context.Context, name string) error {
	pace := p.gate.Paces[name]
	pace.Refusals = 0
	return p.runner.Store.Once(ctx, func(tx *store.Tx) error { return tx.SetPace(p.gate.Traffic, name, pace) })
}

func (p *Place) slowDown(ctx context.Context, answer osb.Answer) (err error) {
	r := p.runner
	now := p.gate
	if now.Traffic, err = r.Store.TrafficAt(ctx, p.gate.BrokerID); err != nil {
		return err
	}
	p.wasAlone = len(now.Leases) <= 1 && !now.HasQueue
	halved := model.Pace{Calls: max(min(len(now.Leases), now.allows(store.AllLanes))/2, 1), From: time.Now()}
	return r.Store.Once(ctx, func(tx *store.Tx) error {
		set := func(name string, pace model.Pace) error {
			// Calls that fail together lower a pace once.
			if !now.Paces[name].From.Equal(p.gate.Paces[name].From) {
				return nil
			}
			p.resumesAt = Later(p.resumesAt, pace.From)
			return tx.SetPace(now.Traffic, name, pace)
		}
		if answer.Status != http.StatusTooManyRequests {
			return set(store.AllLanes, halved)
		}
		if p.gate.isRefused(p.lane) {
			refusals := min(now.Paces[store.RefusedLanes].Refusals+1, mostRefusals)
			from := time.Now().Add(r.pauseAfter(answer, refusals))
			return set(store.RefusedLanes, model.Pace{Calls: 1, From: from, Refusals: refusals})
		}
		halved.From = halved.From.Add(r.pauseAfter(answer, 0))
		counted := model.Pace{From: time.Now(), Refusals: now.Paces[p.lane].Refusals + 1}
		return errors.Join(set(store.AllLanes, halved), set(p.lane, counted))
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
