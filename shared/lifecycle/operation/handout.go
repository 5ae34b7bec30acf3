package operation

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/telemetry"
)

// placesPerTransaction is how many operations of any size one transaction has room for.
const placesPerTransaction = 12

// HandOutPlaces gives a broker's free places to the calls whose turn it is, and starts their operations.
//
// It is called after each write that frees a place or joins the queue. Of two such writes that race, at least one
// is followed by reads that show both, so no call is left waiting beside a free place. One process hands out at a
// time, because rivals would be billed for large transactions that fail. It looks again afterwards, so the others
// can leave their share to it. A failure is only logged, because every open call and every sweep looks again too.
func (r *Runner) HandOutPlaces(ctx context.Context, brokerID string) {
	looksAgain, err := r.Store.HasQueue(ctx, brokerID)
	for looksAgain && err == nil {
		err = r.Store.Transact(ctx, func(*store.Tx) (err error) {
			looksAgain, err = r.handOut(ctx, brokerID)
			return err
		})
	}
	if err != nil {
		r.Log.WarnContext(ctx, "places not handed out", "broker", brokerID, "error", err)
	}
}

// handOut makes one transaction, and reports whether it did. It returns store.ErrTorn if that has met another change.
func (r *Runner) handOut(ctx context.Context, brokerID string) (handedOut bool, err error) {
	var traffic *store.Traffic
	broker := &model.Broker{Meta: model.Meta{ID: brokerID}}
	readBroker := func() error { return r.Store.Load(ctx, broker) }
	if err := r.Store.Together(readBroker, r.ReadingTraffic(ctx, brokerID, &traffic)); err != nil {
		return false, err
	}
	g := r.gateOf(broker, traffic)
	if !traffic.HasQueue || traffic.IsBeingHandedOut {
		return false, nil
	}
	calls, err := r.nextInTurn(ctx, g)
	if err != nil || len(calls) == 0 {
		return false, err
	}
	if isOurs, err := r.Store.BeginHandOut(ctx, traffic); !isOurs {
		return false, err
	}
	var started []*model.Operation
	err = r.Store.Once(ctx, func(tx *store.Tx) (err error) {
		started, err = r.givePlaces(ctx, tx, g, calls)
		return err
	})
	if err != nil {
		// If this fails too, the right to hand out ends by itself.
		_ = r.Store.Once(ctx, func(tx *store.Tx) error {
			tx.EndHandOut(traffic, traffic.LastLane)
			return nil
		})
		if errors.Is(err, store.ErrStale) {
			err = store.ErrTorn
		}
		return false, err
	}
	for _, op := range started {
		r.Start(ctx, op)
	}
	return true, nil
}

// nextInTurn returns the calls that can be given places now. If a pause holds any back, it starts the timer for that.
func (r *Runner) nextInTurn(ctx context.Context, g gate) (calls []layout.Queued, err error) {
	var pauseEnd time.Time
	canGo := func(lane string) bool {
		if g.isPausedFor(lane) {
			pauseEnd = g.pauseEndFor(lane)
		}
		return len(g.freeFor(lane)) > 0
	}
	if canGo(store.AllLanes) && g.room() > 0 {
		calls, err = r.Store.NextInTurn(ctx, g.Traffic, min(g.room(), placesPerTransaction), canGo)
	}
	if !pauseEnd.IsZero() {
		r.startTimer(ctx, g.BrokerID, pauseEnd)
	}
	return calls, err
}

// givePlaces returns the operations that get one.
func (r *Runner) givePlaces(
	ctx context.Context, tx *store.Tx, g gate, calls []layout.Queued,
) (started []*model.Operation, err error) {
	operations, err := r.operationsOf(ctx, calls)
	if err != nil {
		return nil, err
	}
	lastLane := g.LastLane
	var outdated []layout.Queued
	for _, call := range calls {
		op := operations[call.ID]
		free := g.freeFor(call.Lane)
		if op != nil && layout.QueueKeyOf(op) != call.Key {
			outdated = append(outdated, call)
			continue
		}
		if len(free) == 0 {
			continue
		}
		// The lowest places are the only ones that a refused lane may use, so they go last.
		place := model.CallPlace{Number: free[len(free)-1], Lease: call.ID}
		if op != nil {
			place.Lease = store.NewLease()
			giveTurn(op, place)
			tx.Save(op)
			started = append(started, op)
		} else {
			tx.Dequeue(call)
		}
		tx.HoldPlace(g.BrokerID, place, time.Now().Add(r.leaseDuration()))
		g.Leases[place.Number] = place.Lease
		lastLane = call.Lane
	}
	for _, call := range outdated {
		tx.DropEntry(call, operations[call.ID])
	}
	tx.EndHandOut(g.Traffic, lastLane)
	return started, nil
}

// operationsOf reads the operations among the calls, by their IDs.
func (r *Runner) operationsOf(ctx context.Context, calls []layout.Queued) (map[string]*model.Operation, error) {
	byID := map[string]*model.Operation{}
	var operations []model.Entity
	for _, call := range calls {
		if !call.IsRequest && byID[call.ID] == nil {
			byID[call.ID] = &model.Operation{Meta: model.Meta{ID: call.ID}}
			operations = append(operations, byID[call.ID])
		}
	}
	return byID, r.Store.Load(ctx, operations...)
}

func giveTurn(op *model.Operation, place model.CallPlace) {
	op.Work.Awaited = !waitsAlone(op)
	op.Work.Turn.IsQueued = false
	op.Work.Turn.Place = place
	op.Work.NextAt = time.Now()
	op.Work.Generation++
}

// sweepQueues hands out the places whose holders have died, and reports the longest wait.
func (r *Runner) sweepQueues(ctx context.Context) error {
	waits, err := r.Store.LongestWaits(ctx)
	for _, brokerID := range slices.Sorted(maps.Keys(waits)) {
		r.reportWait(ctx, brokerID, waits[brokerID])
		r.HandOutPlaces(ctx, brokerID)
	}
	return err
}

func (r *Runner) reportWait(ctx context.Context, brokerID string, since time.Time) {
	r.Metrics.Put(ctx, telemetry.LongestWait, time.Since(since).Seconds(), slog.String("broker", brokerID))
}
