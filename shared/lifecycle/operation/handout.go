package operation

import (
	"context"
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
const placesPerTransaction = 8

// HandOutPlaces gives a broker's free places to the calls whose turn it is, and starts their operations.
//
// It is called after each write that frees a place or joins the queue. Of two such writes that race, at least one
// is followed by reads that show both, so no call is left waiting beside a free place. A failure is only logged,
// because every open call and every sweep looks again.
func (r *Runner) HandOutPlaces(ctx context.Context, brokerID string) {
	mayBeMore, err := r.Store.HasQueue(ctx, brokerID)
	for mayBeMore && err == nil {
		var started []*model.Operation
		err = r.Store.Transact(ctx, func(tx *store.Tx) (err error) {
			started, mayBeMore, err = r.handOut(ctx, tx, brokerID)
			return err
		})
		if err != nil {
			break
		}
		for _, op := range started {
			r.Start(ctx, op)
		}
	}
	if err != nil {
		r.Log.WarnContext(ctx, "places not handed out", "broker", brokerID, "error", err)
	}
}

// handOut returns the operations that the transaction gives a place, and whether more places and calls may be left.
func (r *Runner) handOut(
	ctx context.Context, tx *store.Tx, brokerID string,
) (started []*model.Operation, mayBeMore bool, err error) {
	var traffic *store.Traffic
	broker := &model.Broker{Meta: model.Meta{ID: brokerID}}
	readBroker := func() error { return r.Store.Load(ctx, broker) }
	if err := r.Store.Together(readBroker, r.ReadingTraffic(ctx, brokerID, &traffic)); err != nil {
		return nil, false, err
	}
	allowed := r.allowed(traffic, broker.CallLimit())
	room := allowed - len(traffic.Leases)
	if room <= 0 || !traffic.HasQueue {
		return nil, false, nil
	}
	calls, err := r.Store.NextInTurn(ctx, traffic, min(room, placesPerTransaction))
	if err != nil || len(calls) == 0 {
		return nil, false, err
	}
	operations, err := r.operationsOf(ctx, calls)
	if err != nil {
		return nil, false, err
	}
	// During a pause, the first calls get their places already. Their executions are then the timer that ends it.
	startAt := Later(time.Now(), traffic.Pace.From)
	free := traffic.Free(allowed)
	for n, call := range calls {
		place := model.CallPlace{Number: free[n], Lease: call.ID}
		if op := operations[call.ID]; op != nil {
			place.Lease = store.NewLease()
			giveTurn(op, place, startAt)
			tx.Save(op)
			started = append(started, op)
		} else {
			tx.Dequeue(call)
		}
		tx.HoldPlace(brokerID, place, startAt.Add(r.leaseDuration()))
	}
	tx.SetLastLane(traffic, calls[len(calls)-1].Lane)
	return started, len(calls) < room, nil
}

// operationsOf reads the operations among the calls, by their IDs. It returns store.ErrTorn if one is not queued,
// because it is then just joining or leaving.
func (r *Runner) operationsOf(ctx context.Context, calls []layout.Queued) (map[string]*model.Operation, error) {
	byID := map[string]*model.Operation{}
	var operations []model.Entity
	for _, call := range calls {
		if !call.IsRequest {
			byID[call.ID] = &model.Operation{Meta: model.Meta{ID: call.ID}}
			operations = append(operations, byID[call.ID])
		}
	}
	if err := r.Store.Load(ctx, operations...); err != nil {
		return nil, err
	}
	for _, op := range byID {
		if !op.Work.Turn.IsQueued || len(byID) < len(operations) {
			return nil, store.ErrTorn
		}
	}
	return byID, nil
}

func giveTurn(op *model.Operation, place model.CallPlace, startAt time.Time) {
	op.Work.Awaited = !waitsAlone(op)
	op.Work.Turn.IsQueued = false
	op.Work.Turn.Place = place
	op.Work.NextAt = startAt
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
