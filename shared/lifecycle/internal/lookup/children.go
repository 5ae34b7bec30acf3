package lookup

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

const referenceField = "referenced_instance_id"

// ReferencesTo selects the references to a shared instance.
func ReferencesTo(instance *model.Instance) store.Children {
	return store.Children{Kind: model.Instances, Field: referenceField, Value: instance.ID}
}

// AreReferences reports whether the selection is one that ReferencesTo made.
func AreReferences(children store.Children) bool { return children.Field == referenceField }

// BindingsOf selects an instance's bindings.
func BindingsOf(instance *model.Instance) store.Children {
	return store.Children{Kind: model.Bindings, Field: "service_instance_id", Value: instance.ID}
}

// ChildrenOf selects the instances and bindings that must be deleted before the entity can be.
func ChildrenOf(e model.Entity) []store.Children {
	switch e := e.(type) {
	case *model.Platform:
		return []store.Children{{Kind: model.Instances, Field: "platform_id", Value: e.ID}}
	case *model.Broker:
		return []store.Children{{Kind: model.Instances, Field: "broker_id", Value: e.ID}}
	case *model.Instance:
		if e.Shared {
			return []store.Children{ReferencesTo(e), BindingsOf(e)}
		}
		return []store.Children{BindingsOf(e)}
	}
	return nil
}

// HasChildren reports whether ChildrenOf selects anything.
func HasChildren(ctx context.Context, s *store.Store, e model.Entity) (bool, error) {
	for _, children := range ChildrenOf(e) {
		ids, err := s.ChildIDs(ctx, children, 1)
		if err != nil {
			return false, err
		}
		if len(ids) > 0 {
			return true, nil
		}
	}
	return false, nil
}

// RequireNone returns the error of ChildConflict if the parent has one of these children.
func RequireNone(ctx context.Context, s *store.Store, parent model.Entity, children store.Children, verb string) error {
	ids, err := s.ChildIDs(ctx, children, 1)
	if err != nil || len(ids) == 0 {
		return err
	}
	return ChildConflict(parent, children, ids[0], verb)
}

// ChildConflict says that a child is in the way. The verb is what cannot be done to the parent, such as "deleted".
func ChildConflict(parent model.Entity, children store.Children, childID, verb string) *model.Error {
	if AreReferences(children) {
		return model.Errorf(model.Conflict,
			"The service instance cannot be %s while it has references, such as %q.", verb, childID)
	}
	return model.Errorf(model.Conflict,
		"The %s cannot be %s while it has %ss, such as %q; orphans count. Delete them first, or add cascade=true.",
		parent.Kind().Noun(), verb, children.Kind.Noun(), childID)
}
