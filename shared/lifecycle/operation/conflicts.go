package operation

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// RequireIdle returns ConcurrentOperation if an operation locks the entity.
func RequireIdle(e model.Entity) error {
	meta := e.Base()
	if !meta.Locked() {
		return nil
	}
	doing := "in progress"
	if meta.CleaningUp() {
		doing = "still deleting it at its broker"
	}
	return model.Errorf(model.ConcurrentOperation, "The %s operation %s on the %s %q is %s.",
		meta.LastOperation.Type, meta.LastOperation.ID, e.Kind().Noun(), meta.ID, doing)
}

// RequireActive returns Conflict for an operation that has no step left.
func RequireActive(op *model.Operation) error {
	if op.Active() {
		return nil
	}
	return model.Errorf(model.Conflict, "The operation has ended; its state is %q.", op.State)
}

// RequireParents checks that each parent, as it was read, takes a new child. It also
// makes the transaction start over if one has been deleted or retired since.
func (tx Tx) RequireParents(parents ...model.Entity) error {
	for _, parent := range parents {
		meta := parent.Base()
		switch {
		case !meta.Exists():
			return store.MustExist(parent)
		case meta.Undergoing(model.Delete) || meta.Undergoing(model.Create):
			return RequireIdle(parent)
		case !meta.Ready:
			return model.Invalid("The %s %q is retired and takes nothing new.", parent.Kind().Noun(), meta.ID)
		}
		tx.Under(parent)
	}
	return nil
}

// RequireFreeID checks an ID that a caller chose. An empty one is always free. Only a
// retry reads the table, because the first attempt learns of a clash when its write fails.
func (tx Tx) RequireFreeID(kind model.Kind, id string) error {
	if id == "" {
		return nil
	}
	if err := model.CheckID(id); err != nil {
		return err
	}
	holder := kind.New(id)
	if err := tx.Refresh(tx.ctx, holder); err != nil {
		return err
	}
	switch {
	case !holder.Base().Exists():
		return nil
	case holder.Base().Undergoing(model.Create):
		return RequireIdle(holder)
	}
	return model.Errorf(model.Conflict, "A %s with the ID %q already exists.", kind.Noun(), id)
}

// explainTakenName tells a name that is taken for good from one that a running create
// or rename holds. The second may become free, so the caller can try again.
func (r *Runner) explainTakenName(ctx context.Context, taken *store.NameTakenError) error {
	holder := taken.Holder
	if err := r.Store.Load(ctx, holder); err != nil {
		return err
	}
	currentName := taken.Name
	switch holder := holder.(type) {
	case *model.Visibility:
		return takenVisibility(holder)
	case *model.Tenant:
		return takenByTenant(holder, taken.Name)
	case *model.Broker:
		currentName = holder.Name
	case model.Resource:
		currentName = holder.Common().Name
	}
	if !holder.Base().Ready || currentName != taken.Name {
		return model.Errorf(model.ConcurrentOperation,
			"An operation in progress holds the %s name %q.", holder.Kind().Noun(), taken.Name)
	}
	return model.Errorf(model.Conflict, "The name %q is taken by another %s.", taken.Name, holder.Kind().Noun())
}

func takenVisibility(holder *model.Visibility) error {
	if holder.Tenant != "" {
		return model.Errorf(model.VisibilityAlreadyExists, "The visibility %q is for this tenant and plan.", holder.ID)
	}
	advice := "Patch it instead."
	if holder.PlatformID == model.SelfPlatform {
		advice = "Patch it instead, or give a tenant a visibility of its own with the field tenant."
	}
	return model.Errorf(model.VisibilityAlreadyExists,
		"The visibility %q is for this platform and plan. %s", holder.ID, advice)
}

// takenByTenant is for a text that is the holder's name, one of its clients, or both.
func takenByTenant(holder *model.Tenant, text string) error {
	switch {
	case !holder.HasClient(text):
		return model.Errorf(model.Conflict, "The name %q is taken by another tenant.", text)
	case holder.Name == text:
		return model.Errorf(model.Conflict, "Another tenant has both the name and the client %q.", text)
	}
	return model.Errorf(model.Conflict,
		"The client %q belongs to the tenant %q. Remove it there first.", text, holder.Name)
}
