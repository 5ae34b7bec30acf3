package operation

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// MaxWait is how long a request that has not reached its broker waits for its turn.
const MaxWait = time.Hour

// errNoPlace ends a step that has not called its broker. The operation is in the queue, or has given up.
var errNoPlace = errors.New("the broker has no free place")

// WillCall makes the step's claim take one of the broker's places too. If there is none, the claim puts the
// operation in the queue, and returns an error that the step must pass on. The traffic is nil for a call
// that needs no place.
func (s *Step) WillCall(broker *model.Broker, traffic *store.Traffic) {
	s.broker = broker
	s.traffic = traffic
}

// claimWithPlace saves the claimed operation together with a place, so that a place costs no round trip.
func (s *Step) claimWithPlace(ctx context.Context) error {
	// A call that has lost so many races for a place joins the queue, where there are none.
	const attempts = 3
	r := s.runner
	lane := layout.LaneFor(s.broker.ID, s.Op)
	kept := s.Op.Work.Turn.Place
	s.Op.Work.Turn.IsQueued = false
	s.Op.Work.Turn.Place = model.CallPlace{}
	for range attempts {
		g := r.gateOf(s.broker, s.traffic)
		place, hasPlace := kept, g.mayUse(kept, lane)
		if kept.Lease == "" {
			place, hasPlace = r.pickPlace(g, lane)
		}
		if !hasPlace {
			break
		}
		err := r.Once(ctx, func(tx Tx) error {
			tx.Save(s.Op)
			tx.HoldPlace(s.broker.ID, place, s.Op.Work.LeaseUntil)
			return nil
		})
		if err == nil {
			s.Place = r.holding(ctx, place, s.Op.Work.LeaseUntil, g, lane)
		}
		if !errors.Is(err, store.ErrStale) {
			return err
		}
		if err := s.readTrafficAgain(ctx); err != nil {
			return err
		}
	}
	return s.joinQueue(ctx)
}

// readTrafficAgain returns store.ErrStale if it was the operation that had changed, and not the place.
func (s *Step) readTrafficAgain(ctx context.Context) error {
	latest := &model.Operation{Meta: model.Meta{ID: s.Op.ID}}
	readOperation := func() error { return s.runner.Store.Load(ctx, latest) }
	err := s.runner.Store.Together(readOperation, s.runner.ReadingTraffic(ctx, s.broker.ID, &s.traffic))
	if err == nil && latest.Stored.Rev != s.Op.Stored.Rev {
		return store.ErrStale
	}
	return err
}

// joinQueue ends the step without its claim. A request that has waited for too long fails instead.
func (s *Step) joinQueue(ctx context.Context) error {
	err := s.runner.Once(ctx, func(tx Tx) error {
		// What the step has noted for its call may be out of date when the turn comes.
		op := tx.AsStored(s.Op).(*model.Operation)
		since := op.Work.Turn.Since
		if mayGiveUp(op) && !since.IsZero() && time.Since(since) >= MaxWait {
			tx.Fail(s.Entity, op, model.Errorf(model.TooManyRequests,
				"The request waited an hour for its turn at the broker %q, which has done nothing. Try again later.",
				s.broker.Name))
			return nil
		}
		tx.Queue(op, s.broker)
		tx.Save(op)
		return nil
	})
	if err != nil {
		return err
	}
	s.runner.HandOutPlaces(ctx, s.broker.ID)
	return errNoPlace
}

// mayGiveUp holds if failing the operation leaves nothing behind, and its sender can ask again.
func mayGiveUp(op *model.Operation) bool { return op.IsUnsent() && !op.Work.Cascade }

// Queue puts an operation in a broker's queue. The caller saves it, and then calls Start or HandOutPlaces.
//
// Its next step is due when its wait is over, and the sweeper starts that. If the operation may not give
// up, that step only renews the wait.
func (tx Tx) Queue(op *model.Operation, broker *model.Broker) {
	tx.giveUpPlace(op)
	op.Work.Turn = turnAt(broker, op)
	op.Work.Turn.IsQueued = true
	op.Work.NextAt = time.Now().Add(MaxWait)
	if mayGiveUp(op) {
		op.Work.NextAt = op.Work.Turn.Since.Add(MaxWait)
	}
	if op.Work.LeaseUntil.IsZero() {
		// No step has died, so the operation was stuck only for want of a start.
		clearStuck(op)
	}
}

// turnAt goes on with the operation's wait, or begins one.
func turnAt(broker *model.Broker, op *model.Operation) model.Turn {
	turn := model.Turn{BrokerID: broker.ID, BrokerName: broker.Name, Since: op.Work.Turn.Since}
	if turn.Since.IsZero() {
		turn.Since = time.Now()
	}
	return turn
}

// giveUpPlace passes on the place that is being kept for an operation, once the transaction has committed.
func (tx Tx) giveUpPlace(op *model.Operation) {
	turn := op.Work.Turn
	tx.OnCommit(func() { tx.runner.passOn(tx.ctx, turn.BrokerID, turn.Place) })
}
