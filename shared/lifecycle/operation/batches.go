package operation

import (
	"context"
	"errors"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// maxAffected limits the list of affected entities, so that an operation stays a small item.
const maxAffected = 300

// Repeatable wraps a step that calls no broker, and works out from the table what is
// left to do. The wrapper takes the lease. If the step fails, it is safe to take it again
// at once, so the wrapper gives the lease back.
func Repeatable(take StepFunc) StepFunc {
	return func(ctx context.Context, s *Step) error {
		if err := s.Claim(ctx); err != nil {
			return err
		}
		err := take(ctx, s)
		if _, nameTaken := errors.AsType[*store.NameTakenError](err); nameTaken {
			err = store.ErrStale
		}
		if err != nil {
			s.releaseLease(ctx)
		}
		return err
	}
}

// releaseLease reads the operation again, to drop what the failed step changed only in memory.
func (s *Step) releaseLease(ctx context.Context) {
	claimed := s.Op.Stored.Rev
	if s.runner.Store.Load(ctx, s.Op) != nil || s.Op.Stored.Rev != claimed {
		return
	}
	s.Op.Work.LeaseUntil = time.Time{}
	// If this fails too, the lease runs out by itself.
	_ = s.runner.saveAsItIs(ctx, s.Op)
}

// Write is the change of one entity within a batch. It is called again if its transaction had no room for it.
type Write func(Tx)

// InBatches applies the writes in as few transactions as can hold them. Each transaction
// renews the lease, and so fails once the operation has been cancelled or superseded.
func (s *Step) InBatches(ctx context.Context, writes []Write) error {
	for len(writes) > 0 {
		err := s.runner.Once(ctx, func(tx Tx) error {
			for len(writes) > 0 && tx.Fit(func() { writes[0](tx) }) {
				writes = writes[1:]
			}
			s.Op.Work.LeaseUntil = time.Now().Add(s.runner.leaseDuration())
			tx.Save(s.Op)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Saving returns the write that saves an entity as a part of this operation.
func (s *Step) Saving(e model.Entity) Write {
	return func(tx Tx) {
		if !tx.Restore(tx.ctx, e) {
			return
		}
		e.Base().UpdatedAt = tx.Now()
		if e.Base().Exists() {
			s.NoteAffected(e, model.Update)
		} else {
			s.NoteAffected(e, model.Create)
		}
		tx.Save(e)
	}
}

// Deleting returns the writes that delete entities as a part of this operation.
func (s *Step) Deleting(entities ...model.Entity) []Write {
	var writes []Write
	for _, e := range entities {
		writes = append(writes, func(tx Tx) {
			if tx.Restore(tx.ctx, e) {
				s.NoteAffected(e, model.Delete)
				tx.Delete(e)
			}
		})
	}
	return writes
}

// DeleteAmong deletes, as a part of this operation, the children whose IDs an index has given.
func (s *Step) DeleteAmong(ctx context.Context, which layout.Children, ids []string) error {
	return s.runner.Store.GroupsAmong(ctx, which, ids, func(children []model.Entity) error {
		return s.InBatches(ctx, s.Deleting(children...))
	})
}

// NoteAffected lists an entity among the operation's transitive_resources, with its latest change.
func (s *Step) NoteAffected(e model.Entity, t model.OperationType) {
	affected := model.Affected{Kind: e.Kind(), ID: e.Base().ID, Type: t}
	listedAt := slices.IndexFunc(s.Op.Affected, func(other model.Affected) bool {
		return other.Kind == affected.Kind && other.ID == affected.ID
	})
	switch {
	case listedAt >= 0:
		s.Op.Affected[listedAt] = affected
	case len(s.Op.Affected) < maxAffected:
		s.Op.Affected = append(s.Op.Affected, affected)
	}
}
