package lifecycle

import (
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// idle returns ConcurrentOperation for a locked entity.
func idle(e model.Entity) error {
	if !e.Base().Locked() {
		return nil
	}
	op, doing := e.Base().LastOperation, "in progress"
	if e.Base().CleaningUp() {
		doing = "still deleting it at its broker"
	}
	return model.Errorf(model.ConcurrentOperation, "The %s operation %s on the %s %q is %s.", op.Type, op.ID, e.Kind().Noun(), e.Base().ID, doing)
}

// under makes the transaction depend on parents, as they were read, that take new children.
func (tx txn) under(parents ...model.Entity) error {
	for _, parent := range parents {
		meta := parent.Base()
		switch {
		case !meta.Exists():
			return store.MustExist(parent)
		case meta.Undergoing(model.Delete) || meta.Undergoing(model.Create):
			return idle(parent)
		case !meta.Ready:
			return model.Invalid("The %s %q is retired and takes nothing new.", parent.Kind().Noun(), meta.ID)
		}
		tx.Under(parent)
	}
	return nil
}

// underPlatform is under for a platform's ID, which may also be the reserved one or none.
func (tx txn) underPlatform(platform *model.Platform) error {
	if platform.ID == "" || platform.ID == model.SelfPlatform {
		return nil
	}
	return tx.under(platform)
}

// claimID refuses an ID that a caller chose and that is taken. Only a retry
// reads: the first attempt learns of it from its write.
func (tx txn) claimID(kind model.Kind, id string) error {
	if err := model.CheckID(id); err != nil || id == "" {
		return err
	}
	holder := kind.New(id)
	if err := tx.Refresh(tx.ctx, holder); err != nil || !holder.Base().Exists() {
		return err
	}
	if holder.Base().Undergoing(model.Create) {
		return idle(holder)
	}
	return model.Errorf(model.Conflict, "A %s with the ID %q already exists.", kind.Noun(), id)
}
