package operation

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// AwaitPlace takes a place for a call that is made within a request, and has no operation. The request takes turns
// in the owner's name. If it has no place by the given time, the error is TooManyRequests.
func (r *Runner) AwaitPlace(
	ctx context.Context, broker *model.Broker, owner model.Owner, giveUpAt time.Time,
) (*Place, error) {
	traffic, err := r.Store.TrafficAt(ctx, broker.ID)
	if err != nil {
		return nil, err
	}
	g := r.gateOf(broker, traffic)
	lane := layout.FurtherLane(broker.ID, owner)
	if free, isFree := r.pickPlace(g, lane); isFree {
		if place, err := r.take(ctx, free, g, lane); !errors.Is(err, store.ErrStale) {
			return place, err
		}
	}
	if opensAt := Later(time.Now(), g.pauseEndFor(lane)); !opensAt.Before(giveUpAt) {
		return nil, tooBusy(broker, opensAt)
	}
	// The entry outlasts the wait, so that it is gone only if a place has been given.
	entry, err := r.Store.QueueRequest(ctx, broker.ID, lane, r.Deadline(ctx))
	if err != nil {
		return nil, err
	}
	r.HandOutPlaces(ctx, broker.ID)
	place, err := r.awaitTurn(ctx, broker, entry, giveUpAt)
	if err != nil {
		r.leaveQueue(ctx, entry)
	}
	return place, err
}

// take holds a place that is free, or is being kept for the request.
func (r *Runner) take(ctx context.Context, place model.CallPlace, g gate, lane string) (*Place, error) {
	until := time.Now().Add(r.leaseDuration())
	err := r.Store.Once(ctx, func(tx *store.Tx) error {
		tx.HoldPlace(g.BrokerID, place, until)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return r.holding(ctx, place, until, g, lane), nil
}

func (r *Runner) awaitTurn(
	ctx context.Context, broker *model.Broker, entry layout.Queued, giveUpAt time.Time,
) (*Place, error) {
	for pause := 10 * time.Millisecond; ; pause = min(pause*3/2, 250*time.Millisecond) {
		traffic, err := r.Store.TrafficAt(ctx, broker.ID)
		if err != nil {
			return nil, err
		}
		g := r.gateOf(broker, traffic)
		if kept := g.PlaceOf(entry.ID); g.mayUse(kept, entry.Lane) {
			if place, err := r.take(ctx, kept, g, entry.Lane); !errors.Is(err, store.ErrStale) {
				return place, err
			}
		}
		if opensAt := Later(time.Now(), g.pauseEndFor(entry.Lane)); !opensAt.Before(giveUpAt) {
			return nil, tooBusy(broker, opensAt)
		}
		if !sleep.For(ctx, pause) {
			return nil, ctx.Err()
		}
	}
}

func tooBusy(broker *model.Broker, retryAt time.Time) error {
	fault := model.Errorf(model.TooManyRequests,
		"The broker %q is busy, and this request cannot wait for its turn. Try again later.", broker.Name)
	fault.RetryAt = retryAt
	return fault
}

// leaveQueue also passes on a place that came too late. It only logs a failure, because both would expire.
func (r *Runner) leaveQueue(ctx context.Context, entry layout.Queued) {
	err := r.Store.Once(ctx, func(tx *store.Tx) error {
		tx.Dequeue(entry)
		return nil
	})
	if errors.Is(err, store.ErrStale) {
		var traffic *store.Traffic
		if traffic, err = r.Store.TrafficAt(ctx, entry.BrokerID); err == nil {
			r.passOn(ctx, entry.BrokerID, traffic.PlaceOf(entry.ID))
		}
	}
	if err != nil {
		r.Log.WarnContext(ctx, "queue not left", "broker", entry.BrokerID, "error", err)
	}
}
