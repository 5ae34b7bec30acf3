package lookup

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

const referenceField = "referenced_instance_id"

// ReferencesTo selects the references to a shared instance.
func ReferencesTo(instance *model.Instance) layout.Children {
	return layout.Children{Kind: model.Instances, Field: referenceField, Value: instance.ID}
}

// AreReferences reports whether the selection is one that ReferencesTo made.
func AreReferences(children layout.Children) bool { return children.Field == referenceField }

// BindingsOf selects an instance's bindings.
func BindingsOf(instance *model.Instance) layout.Children {
	return layout.Children{Kind: model.Bindings, Field: "service_instance_id", Value: instance.ID}
}

// ChildrenOf selects the instances and bindings that must be deleted before the entity can be.
func ChildrenOf(e model.Entity) []layout.Children {
	switch e := e.(type) {
	case *model.Platform:
		return []layout.Children{{Kind: model.Instances, Field: "platform_id", Value: e.ID}}
	case *model.Broker:
		return []layout.Children{{Kind: model.Instances, Field: "broker_id", Value: e.ID}}
	case *model.Instance:
		// In data of format 1, even an instance that is not shared may have a reference, left by a race.
		return []layout.Children{ReferencesTo(e), BindingsOf(e)}
	}
	return nil
}

// HasChildren reports whether the indexes show anything that ChildrenOf selects. A false proves nothing
// by itself. It is enough before the delete of an instance, as the store makes that depend on its tallies.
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

// FirstChild returns the oldest of these children that the index shows, or nil. It returns
// store.ErrTorn if the child's record disagrees, because that child is just coming or going.
func FirstChild(ctx context.Context, s *store.Store, children layout.Children) (model.Entity, error) {
	ids, err := s.ChildIDs(ctx, children, 1)
	if err != nil || len(ids) == 0 {
		return nil, err
	}
	found, err := s.LoadAmong(ctx, children, ids)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, store.ErrTorn
	}
	return found[0], nil
}

// RefuseChild returns the error of ChildConflict if the index shows one of these children.
func RefuseChild(
	ctx context.Context, s *store.Store, parent model.Entity, children layout.Children, verb string,
) error {
	child, err := FirstChild(ctx, s, children)
	if err != nil || child == nil {
		return err
	}
	return ChildConflict(parent, children, child.Base().ID, verb)
}

// RequireNone is RefuseChild that also makes the transaction start over if the index has missed a child.
func RequireNone(
	ctx context.Context, s *store.Store, tx *store.Tx, parent model.Entity, children layout.Children, verb string,
) error {
	tx.RequireNone(children)
	return RefuseChild(ctx, s, parent, children, verb)
}

// ConfirmNone returns store.ErrStale if there are such children although their index was seen to be
// empty. The parent must take no new children, so that a nil stays true.
func ConfirmNone(ctx context.Context, s *store.Store, selections ...layout.Children) error {
	return s.Once(ctx, func(tx *store.Tx) error {
		for _, children := range selections {
			tx.RequireNone(children)
		}
		return nil
	})
}

// ChildConflict says that a child is in the way. The verb is what cannot be done to the parent, such as "deleted".
func ChildConflict(parent model.Entity, children layout.Children, childID, verb string) *model.Error {
	if AreReferences(children) {
		return model.Errorf(model.Conflict,
			"The service instance cannot be %s while it has references, such as %q.", verb, childID)
	}
	return model.Errorf(model.Conflict,
		"The %s cannot be %s while it has %ss, such as %q; orphans count. Delete them first, or add cascade=true.",
		parent.Kind().Noun(), verb, children.Kind.Noun(), childID)
}
