package operation

import (
	"context"
	"errors"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// Transact runs build and commits what it wrote. If something that build relied on has
// changed, build runs again, so it must have no other effects. A name that is taken
// becomes an error that the caller may read.
func (r *Runner) Transact(ctx context.Context, build func(Tx) error) error {
	err := r.Store.Transact(ctx, func(tx *store.Tx) error { return r.attempt(ctx, tx, build) })
	if taken, ok := errors.AsType[*store.NameTakenError](err); ok {
		return r.explainTakenName(ctx, taken)
	}
	return err
}

// Once makes a single attempt at a transaction. It returns store.ErrStale where Transact would try again.
func (r *Runner) Once(ctx context.Context, build func(Tx) error) error {
	return r.Store.Once(ctx, func(tx *store.Tx) error { return r.attempt(ctx, tx, build) })
}

// attempt runs build, and then adds what that means for earlier failures.
func (r *Runner) attempt(ctx context.Context, stored *store.Tx, build func(Tx) error) error {
	tx := Tx{Tx: stored, runner: r, ctx: ctx, notes: newNotes()}
	if err := build(tx); err != nil {
		return err
	}
	return tx.resolveFailures()
}

// saveAsItIs writes a change to an operation's Work that is no progress, such as a lease.
func (r *Runner) saveAsItIs(ctx context.Context, op *model.Operation) error {
	return r.Once(ctx, func(tx Tx) error {
		tx.Save(op)
		return nil
	})
}

// Change is Transact for an entity that the caller has read and may change. A retry
// reads the entity again. If it has gone, been made anew under its ID or changed its
// owner, the caller's permission no longer holds, and the answer is NotFound. If it was
// pinned and has another ETag by then, the answer is PreconditionFailed.
func (r *Runner) Change(ctx context.Context, entity model.Entity, build func(Tx) error) error {
	createdAt := entity.Base().CreatedAt
	owner := ownerOf(entity)
	pinned := ""
	if entity.Base().IsPinned {
		pinned = model.ETag(entity)
	}
	return r.Transact(ctx, func(tx Tx) error {
		if err := tx.Refresh(ctx, entity); err != nil {
			return err
		}
		sameEntity := entity.Base().Exists() && entity.Base().CreatedAt.Equal(createdAt)
		if !sameEntity || ownerOf(entity) != owner {
			return model.Missing(entity.Kind(), entity.Base().ID)
		}
		if pinned != "" && model.ETag(entity) != pinned {
			return model.Changed(entity.Kind())
		}
		return build(tx)
	})
}

// Edit is Change for an update that needs no broker. It applies the label changes, calls
// apply for the rest, and records an operation that has already succeeded.
func (r *Runner) Edit(
	ctx context.Context, entity model.Entity, labels []model.LabelChange, apply func(Tx) error,
) error {
	return r.Change(ctx, entity, func(tx Tx) error {
		if err := RequireIdle(entity); err != nil {
			return err
		}
		relabelled, err := model.Relabelled(entity, labels)
		if err != nil {
			return err
		}
		entity.Base().Labels = relabelled
		if err := apply(tx); err != nil {
			return err
		}
		DropPending(entity)
		tx.SaveFinished(entity, model.Update)
		return nil
	})
}

// Relabel changes the labels of an entity of any kind, and nothing else.
func (r *Runner) Relabel(ctx context.Context, entity model.Entity, labels []model.LabelChange) error {
	return r.Edit(ctx, entity, labels, func(Tx) error { return nil })
}

func ownerOf(e model.Entity) model.Owner {
	if owned, ok := e.(model.Owned); ok {
		return *owned.Ownership()
	}
	return model.Owner{PlatformID: model.SelfPlatform}
}
