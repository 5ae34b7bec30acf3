package operation

import (
	"context"
	"errors"
	"sync"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
	"servicemanager/shared/store"
)

// Place is one of a broker's places, while this process holds it. Every call of our own is made in one.
// A nil Place is for a call that needs none, and its methods do nothing.
type Place struct {
	// Until is when the lease ends. No call may outlast it.
	Until time.Time

	held   model.CallPlace
	runner *Runner
	// gate is as it was before the place was taken.
	gate gate
	lane string

	isFreed bool
	// After a 429, these say whether no other call was open or waiting, and when the pause ends.
	wasAlone  bool
	resumesAt time.Time

	stopWatching func()
	watching     sync.WaitGroup
}

// holding returns a place that has just been taken. The caller must Leave it.
//
// A pace recovers and leases run out as time passes, and no write tells of that. So for as long as a call
// is open, its process also looks for places to hand out. That needs no execution of its own.
func (r *Runner) holding(ctx context.Context, place model.CallPlace, until time.Time, g gate, lane string) *Place {
	whileOpen, stop := context.WithCancel(ctx)
	p := &Place{Until: until.Truncate(time.Second), held: place, runner: r, gate: g, lane: lane, stopWatching: stop}
	p.watching.Go(func() {
		for sleep.For(whileOpen, r.Settings.PollInterval) {
			r.HandOutPlaces(ctx, g.BrokerID)
		}
	})
	return p
}

// freeWith gives the place back in a transaction that is being made anyway. A retry leaves that to Leave,
// because the first attempt may have failed for a lease that had run out.
func (p *Place) freeWith(tx Tx) {
	if p != nil && !p.isFreed && !tx.IsRetry() {
		tx.FreePlace(p.gate.BrokerID, p.held)
		tx.OnCommit(func() { p.isFreed = true })
	}
}

// Leave gives the place to the call whose turn it is.
func (p *Place) Leave(ctx context.Context) {
	if p == nil {
		return
	}
	p.stopWatching()
	if p.isFreed {
		p.runner.HandOutPlaces(ctx, p.gate.BrokerID)
	} else {
		p.runner.passOn(ctx, p.gate.BrokerID, p.held)
	}
	p.watching.Wait()
}

// passOn frees a place, and hands it out again. It only logs a failure, because the lease runs out by itself.
func (r *Runner) passOn(ctx context.Context, brokerID string, place model.CallPlace) {
	if place.Lease == "" {
		return
	}
	err := r.Store.Once(ctx, func(tx *store.Tx) error {
		tx.FreePlace(brokerID, place)
		return nil
	})
	if err != nil && !errors.Is(err, store.ErrStale) {
		r.Log.WarnContext(ctx, "place not given back", "broker", brokerID, "error", err)
	}
	r.HandOutPlaces(ctx, brokerID)
}
