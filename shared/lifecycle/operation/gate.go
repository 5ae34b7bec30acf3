package operation

import (
	"context"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// gate says which calls to a broker may begin, by its traffic as that was read. A pace of n allows only the
// first n places.
type gate struct {
	*store.Traffic
	limit    int
	interval time.Duration
}

func (r *Runner) gateOf(broker *model.Broker, traffic *store.Traffic) gate {
	return gate{Traffic: traffic, limit: broker.CallLimit(), interval: r.Settings.PollInterval}
}

// ReadingTraffic returns the read of a broker's traffic, for Store.Together.
func (r *Runner) ReadingTraffic(ctx context.Context, brokerID string, traffic **store.Traffic) func() error {
	return func() (err error) {
		*traffic, err = r.Store.TrafficAt(ctx, brokerID)
		return err
	}
}

// isRefused reports whether the broker keeps refusing a lane's calls.
func (g gate) isRefused(lane string) bool {
	isLane := lane != store.AllLanes && lane != store.RefusedLanes
	return isLane && g.Paces[lane].Refusals >= refusalsOfALane
}

// pacesOf returns the broker's pace, and the further one that holds for a lane.
func (g gate) pacesOf(lane string) (all, further model.Pace) {
	if g.isRefused(lane) {
		further = g.Paces[store.RefusedLanes]
	}
	return g.Paces[store.AllLanes], further
}

// allows returns how many places a lane may use, or store.AllLanes together.
func (g gate) allows(lane string) int {
	all, further := g.pacesOf(lane)
	if further.Refusals > 0 {
		// It recovers only once a call has got through.
		return 1
	}
	return min(all.Allows(g.limit, g.interval), further.Allows(g.limit, g.interval))
}

// room is how many more calls may be open.
func (g gate) room() int { return g.allows(store.AllLanes) - len(g.Leases) }

// pauseEndFor is when the pauses that hold for a lane end, or have ended.
func (g gate) pauseEndFor(lane string) time.Time {
	all, further := g.pacesOf(lane)
	return Later(all.From, further.From)
}

func (g gate) isPausedFor(lane string) bool { return g.pauseEndFor(lane).After(time.Now()) }

// freeFor returns the numbers of the free places that a lane may use now.
func (g gate) freeFor(lane string) (numbers []int) {
	if g.isPausedFor(lane) {
		return nil
	}
	for number := range g.allows(lane) {
		if g.Leases[number] == "" {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// mayUse reports whether a call may begin in a place that has been kept for it.
func (g gate) mayUse(place model.CallPlace, lane string) bool {
	isKept := place.Lease != "" && g.Leases[place.Number] == place.Lease
	return isKept && !g.isPausedFor(lane) && place.Number < g.allows(lane)
}

// pickPlace chooses a place for a call that has not waited. It reports false if the call must queue, as it
// always must behind others.
func (r *Runner) pickPlace(g gate, lane string) (model.CallPlace, bool) {
	free := g.freeFor(lane)
	if g.HasQueue || g.room() <= 0 || len(free) == 0 {
		return model.CallPlace{}, false
	}
	// Calls that begin together have read the same traffic, and must not all choose the same place. Each
	// process goes round the places, from a start of its own.
	r.picks.CompareAndSwap(0, int64(r.Store.Jitter(time.Hour)))
	chosen := free[r.picks.Add(1)%int64(len(free))]
	return model.CallPlace{Number: chosen, Lease: store.NewLease()}, true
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
	g := r.gateOf(broker, traffic)
	calls.WaitingSince = api.TimeOf(since)
	calls.Open = len(g.Leases)
	calls.Pace = g.allows(store.AllLanes)
	if g.isPausedFor(store.AllLanes) {
		calls.PausedUntil = api.TimeOf(g.pauseEndFor(store.AllLanes))
	}
	for lane := range g.Paces {
		if g.isRefused(lane) {
			calls.SlowedLanes++
		}
	}
	return calls, nil
}
