package audit

import "servicemanager/shared/model"

// Finder returns the entities that have the kinds and IDs of the given ones. One that does not exist is empty.
type Finder func(...model.Entity) []model.Entity

// maxNameBytes holds any name that we accept. A catalog or an import may bring longer ones.
const maxNameBytes = 1024

// NameOf returns what an entity is called, or "" for a kind that has no names.
func NameOf(e model.Entity) (name string) {
	switch e := e.(type) {
	case *model.Platform:
		name = e.Name
	case *model.Broker:
		name = e.Name
	case *model.Offering:
		name = e.Name
	case *model.Plan:
		name = e.Name
	case *model.Tenant:
		name = e.Name
	case model.Resource:
		name = e.Common().Name
	}
	return model.Clip(name, maxNameBytes)
}

// NamesOf returns the names of an entity and its plan. A binding's plan is that of its instance.
func NamesOf(e model.Entity, find Finder) model.Names {
	names := model.Names{ResourceName: NameOf(e)}
	if binding, isBinding := e.(*model.Binding); isBinding {
		e = find(model.Instances.New(binding.InstanceID))[0]
	}
	if e.Kind() == model.Plans {
		names.PlanName = names.ResourceName
	} else if id := planIDOf(e); id != "" {
		names.PlanName = NameOf(find(model.Plans.New(id))[0])
	}
	return names
}

// planIDOf returns the plan of an instance or a visibility, or "".
func planIDOf(e model.Entity) string {
	switch e := e.(type) {
	case *model.Instance:
		return e.PlanID
	case *model.Visibility:
		return e.PlanID
	}
	return ""
}

// ownerOf returns who may read the events of an entity, beside admins and readers.
func ownerOf(e model.Entity) model.Owner {
	owner := model.Owner{PlatformID: model.SelfPlatform}
	switch e := e.(type) {
	case model.Owned:
		return *e.Ownership()
	case *model.Tenant:
		owner.Tenant = e.Name
	case *model.Visibility:
		owner.Tenant = e.Tenant
	}
	return owner
}
