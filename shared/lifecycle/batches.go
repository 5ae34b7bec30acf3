package lifecycle

import (
	"context"
	"errors"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// maxAffected keeps an operation a small item.
const maxAffected = 300

// repeatable runs a phase that calls no broker and works out from the table
// what is left to do. If it fails, nothing is in doubt, so the lease goes back.
func (s *step) repeatable(ctx context.Context, phase func(context.Context) error) error {
	if err := s.claim(ctx); err != nil {
		return err
	}
	err := phase(ctx)
	if _, taken := errors.AsType[*store.NameTakenError](err); taken {
		err = store.ErrStale
	}
	if err != nil {
		claimed := s.op.Stored.Rev
		if s.Store.Load(ctx, s.op) == nil && s.op.Stored.Rev == claimed {
			_ = s.again(ctx, 0) // or else the lease runs out
		}
	}
	return err
}

// write is one entity's change within a batch.
type write func(txn)

// inBatches applies the writes in as few transactions as hold them. Each renews
// the lease, and so fails once the operation has been cancelled or superseded.
func (s *step) inBatches(ctx context.Context, writes []write) error {
	for len(writes) > 0 {
		err := s.once(ctx, func(tx txn) error {
			for ; len(writes) > 0 && !tx.Full(); writes = writes[1:] {
				writes[0](tx)
			}
			s.op.Work.LeaseUntil = time.Now().Add(s.lease())
			tx.Save(s.op)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *step) deleting(entities ...model.Entity) (writes []write) {
	for _, e := range entities {
		writes = append(writes, func(tx txn) {
			s.affects(e, model.Delete)
			tx.Delete(e)
		})
	}
	return writes
}

func (s *step) affects(e model.Entity, t model.OperationType) {
	affected := model.Affected{Kind: e.Kind(), ID: e.Base().ID, Type: t}
	if i := slices.IndexFunc(s.op.Affected, func(a model.Affected) bool { return a.Kind == affected.Kind && a.ID == affected.ID }); i >= 0 {
		s.op.Affected[i] = affected
	} else if len(s.op.Affected) < maxAffected {
		s.op.Affected = append(s.op.Affected, affected)
	}
}
