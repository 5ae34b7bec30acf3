package operation

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/table"
	"servicemanager/shared/table/retrying"
)

// Record writes the step's outcome and gives back the lease and the place. It fails if the operation
// has changed since the step claimed it, as it does when it is cancelled.
//
// In a context that insists, it renews the lease for as long as the write is throttled. Otherwise
// another worker would take the step again, and the answer that this one holds would be lost.
func (s *Step) Record(ctx context.Context, apply func(Tx) error) error {
	// If our own context has ended, the failure of a broker call says nothing about the broker.
	if err := ctx.Err(); err != nil {
		return err
	}
	if !retrying.Insists(ctx) {
		return s.record(ctx, apply)
	}
	for {
		claimed := s.Op.Stored.Rev
		untilRenewal, cancel := context.WithTimeout(ctx, max(time.Until(s.Op.Work.LeaseUntil)/2, time.Second))
		err := s.record(untilRenewal, apply)
		mustRenew := errors.Is(err, table.ErrUnavailable) && untilRenewal.Err() != nil
		cancel()
		if !mustRenew || ctx.Err() != nil {
			return err
		}
		if err := s.renewLease(ctx, claimed); err != nil {
			return err
		}
	}
}

func (s *Step) record(ctx context.Context, apply func(Tx) error) error {
	claimed := s.Op.Stored.Rev
	affected := s.Op.Affected
	return s.runner.Transact(ctx, func(tx Tx) error {
		if err := tx.Refresh(ctx, s.Op, s.Entity); err != nil {
			return err
		}
		if !s.stillHolds(claimed) {
			return store.ErrStale
		}
		// The write would fail anyway. This spares apply an entity whose pending change a cancel has dropped.
		if err := RequireAgreement(s.Entity, s.Op); err != nil {
			return err
		}
		woken := s.Op.Work.WokenDuring != ""
		s.Op.Work.LeaseUntil = time.Time{}
		s.Op.Affected = affected
		s.Place.freeWith(tx)
		if err := apply(tx); err != nil {
			return err
		}
		if woken && s.Op.Active() {
			s.Op.Work.NextAt = time.Now()
			tx.SaveOperation(s.Op)
		}
		return nil
	})
}

// stillHolds reports whether nothing but a wake has changed the operation since the step claimed this revision.
func (s *Step) stillHolds(claimed string) bool {
	return s.Op.Stored.Rev == claimed || s.Op.Work.WokenDuring == claimed
}

// renewLease first reads the operation and its entity again, to drop what a failed write changed only in memory.
func (s *Step) renewLease(ctx context.Context, claimed string) error {
	return s.runner.Transact(ctx, func(tx Tx) error {
		if err := s.runner.Store.Load(ctx, s.Op, s.Entity); err != nil {
			return err
		}
		if !s.stillHolds(claimed) {
			return store.ErrStale
		}
		s.Op.Work.LeaseUntil = time.Now().Add(s.runner.leaseDuration())
		tx.Save(s.Op)
		return nil
	})
}

// RepeatAfter ends the step, and makes the same phase due again after a wait.
func (s *Step) RepeatAfter(ctx context.Context, wait time.Duration) error {
	return s.Record(ctx, func(tx Tx) error {
		s.Op.Work.NextAt = time.Now().Add(wait)
		tx.SaveOperation(s.Op)
		return nil
	})
}

// Fail ends the step and fails its operation, which leaves nothing to clean up at the broker.
func (s *Step) Fail(ctx context.Context, fault *model.Error) error {
	return s.Record(ctx, func(tx Tx) error {
		tx.Fail(s.Entity, s.Op, fault)
		return nil
	})
}
