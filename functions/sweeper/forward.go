package sweeper

import (
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/present"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/store/trail"
)

// Bus takes copies of events.
type Bus interface {
	// Check returns an error unless the bus exists. EventBridge accepts events for one that does not, and drops them.
	Check(ctx context.Context) error
	// Send takes up to ten events, and returns an error unless the bus has them all.
	Send(ctx context.Context, events []api.Event) error
}

const (
	eventsPerSend = 10
	parallelSends = 8
	// forwardTime is how long a sweep forwards at most. It is less than the minute until the next one.
	forwardTime = 45 * time.Second
	// A bus that is new gets what happened that long before its first sweep, which covers the deploy.
	newBusReach = time.Hour
)

// forward follows the trail, and sends the bus what has come. The position moves on only once the bus has all
// the events before it, so each is sent at least once.
func forward(ctx context.Context, s *store.Store, bus Bus) error {
	const pageSize = 200
	until := time.Now().Add(forwardTime)
	from, err := trail.Forwarded(ctx, s)
	if err == nil && from == "" {
		from = layout.SortableTime(time.Now().Add(-newBusReach))
		err = trail.SetForwarded(ctx, s, from)
	}
	if err != nil {
		return err
	}
	for time.Now().Before(until) {
		events, next, err := list.Follow(ctx, s, list.Listing{Kind: model.Events}, from, pageSize)
		if err != nil || len(events) == 0 {
			return err
		}
		if err := send(ctx, bus, events); err != nil {
			return err
		}
		if err := trail.SetForwarded(ctx, s, next); err != nil {
			return err
		}
		from = next
	}
	return nil
}

func send(ctx context.Context, bus Bus, events []model.Entity) error {
	if err := bus.Check(ctx); err != nil {
		return err
	}
	shown := make([]api.Event, len(events))
	for i, e := range events {
		shown[i] = present.EventOf(e.(*model.Event))
	}
	var group errgroup.Group
	group.SetLimit(parallelSends)
	for some := range slices.Chunk(shown, eventsPerSend) {
		group.Go(func() error { return bus.Send(ctx, some) })
	}
	return group.Wait()
}
