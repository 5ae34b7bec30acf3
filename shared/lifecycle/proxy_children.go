package lifecycle

import (
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// childless returns a Conflict that names a child, if there is one.
func (tx txn) childless(parent model.Entity, children store.Children, fate string) error {
	ids, err := tx.Store.ChildIDs(tx.ctx, children, 1)
	if err != nil || len(ids) == 0 {
		return err
	}
	return hasChild(parent, children, ids[0], fate)
}

func hasChild(parent model.Entity, children store.Children, id, fate string) *model.Error {
	if children.Field == "referenced_instance_id" {
		return model.Errorf(model.Conflict, "The service instance cannot be %s while it has references, such as %q.", fate, id)
	}
	return model.Errorf(model.Conflict, "The %s cannot be %s while it has %ss, such as %q; orphans count. Delete them first, or add cascade=true.",
		parent.Kind().Noun(), fate, children.Kind.Noun(), id)
}

// childrenOf lists what stands in the way of a delete, and has operations of its own.
func childrenOf(e model.Entity) []store.Children {
	switch e := e.(type) {
	case *model.Platform:
		return []store.Children{{Kind: model.Instances, Field: "platform_id", Value: e.ID}}
	case *model.Broker:
		return []store.Children{{Kind: model.Instances, Field: "broker_id", Value: e.ID}}
	case *model.Instance:
		if e.Shared {
			return []store.Children{referencesTo(e), bindingsOf(e)}
		}
		return []store.Children{bindingsOf(e)}
	}
	return nil
}
