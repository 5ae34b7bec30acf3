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
