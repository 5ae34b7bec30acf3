package lifecycle

import (
	"context"
	"fmt"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// step is one runner's attempt. It ends with store.ErrStale when it finds that
// someone else has changed the operation.
type step struct {
	*Engine
	op     *model.Operation
	entity model.Entity
	began  time.Time
}

func (s *step) take(ctx context.Context) error {
	switch entity := s.entity.(type) {
	case model.Resource:
		subject, err := s.subjectOf(ctx, entity)
		if err != nil {
			return err
		}
		return (&resourceStep{s, subject}).standIn(ctx)
	}
	return fmt.Errorf("a %s has no phase %q", s.entity.Kind().Noun(), s.op.Phase)
}

// claim takes the lease. One that was never given back means that a call may
// have reached the broker, and that its answer is lost.
func (s *step) claim(ctx context.Context) error {
	work := &s.op.Work
	if !work.LeaseUntil.IsZero() && s.op.Phase == model.CallBroker {
		s.doubt(s.op, work.LeaseUntil)
	}
	s.began = time.Now()
	work.LeaseUntil = s.began.Add(s.lease())
	work.Attempts++
	return s.once(ctx, func(tx txn) error {
		tx.Save(s.op)
		return nil
	})
}

// doubt notes a call that ended unanswered at a time. A create may go on at
// the broker after that, so a delete proves nothing for as long again.
func (e *Engine) doubt(op *model.Operation, ended time.Time) {
	if op.Work.Doubt = true; op.Type == model.Create {
		op.Work.SettledAt = later(op.Work.SettledAt, ended.Add(e.Settings.BrokerTimeout))
	}
}

// record writes the step's outcome and gives back the lease.
func (s *step) record(ctx context.Context, apply func(txn) error) error {
	if err := ctx.Err(); err != nil {
		return err // the call was cut short by us, which says nothing of the broker
	}
	claimed, affected := s.op.Stored.Rev, s.op.Affected
	return s.transact(ctx, func(tx txn) error {
		if err := tx.Refresh(ctx, s.op, s.entity); err != nil {
			return err
		}
		if s.op.Stored.Rev != claimed {
			return store.ErrStale
		}
		s.op.Work.LeaseUntil, s.op.Affected = time.Time{}, affected
		return apply(tx)
	})
}

// fail ends the operation of a step that leaves nothing to clean up.
func (s *step) fail(ctx context.Context, fault *model.Error) error {
	return s.record(ctx, func(tx txn) error {
		tx.fail(s.entity, s.op, fault)
		return nil
	})
}

// fail ends an operation that changed nothing. A create's record goes.
func (tx txn) fail(e model.Entity, op *model.Operation, fault *model.Error) {
	tx.conclude(op, fault)
	if tx.abandon(e, op); op.Type == model.Create {
		tx.remove(e, op)
	} else {
		tx.save(e, op)
	}
}

func enter(op *model.Operation, phase model.Phase, wait time.Duration) {
	op.Phase, op.Work.Attempts, op.Work.NextAt = phase, 0, time.Now().Add(wait)
}
