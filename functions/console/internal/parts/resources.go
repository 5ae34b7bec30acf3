package parts

import (
	"cmp"
	"slices"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Owners holds the platforms that own some instances or bindings, by their IDs.
type Owners map[string]api.Platform

// OwnersOf makes a call only if a platform owns one of them.
func OwnersOf(v *page.Visit, resources []api.Resource) (Owners, error) {
	resources = slices.DeleteFunc(slices.Clone(resources), func(r api.Resource) bool { return !r.IsAPlatforms() })
	ids := page.Pluck(resources, func(r api.Resource) string { return r.PlatformID })
	return client.Platforms.ByID(v.Ctx, v.Client, ids)
}

// Of names who owns a resource. A platform has a page.
func (o Owners) Of(r api.Resource) page.Link {
	if r.IsAPlatforms() {
		name := cmp.Or(o[r.PlatformID].Name, r.PlatformID)
		return page.Link{Label: "Platform " + name, URL: page.PathTo(page.PlatformsSection, r.PlatformID)}
	}
	return page.Link{Label: cmp.Or(r.Owner(), "No tenant")}
}

// Owned is an instance or a binding with its owner.
type Owned struct {
	Resource, Owner page.Link
	// Instance is the name of a binding's, if the page does not make that clear.
	Instance string
}

// Owned takes the section in which the resource has its page.
func (o Owners) Owned(section string, r api.Resource) Owned {
	return Owned{Resource: page.Link{Label: cmp.Or(r.Name, r.ID), URL: page.PathTo(section, r.ID)}, Owner: o.Of(r)}
}

// InstanceOf returns the ID of a binding's instance.
func InstanceOf(b api.Binding) string { return b.InstanceID }

// SuccessorsOf returns the newest binding that has replaced each of those that have been, by the older one's ID.
func SuccessorsOf(v *page.Visit, bindings []api.Binding) (map[string]*api.Binding, error) {
	successors := map[string]*api.Binding{}
	if len(bindings) == 0 {
		return successors, nil
	}
	ofTheirInstances := client.In("service_instance_id", model.Distinct(page.Pluck(bindings, InstanceOf)))
	found, err := client.Bindings.Among(v.Ctx, v.Client, "predecessor_binding_id",
		page.Pluck(bindings, api.Binding.Identifier), ofTheirInstances, "ready eq true")
	for _, successor := range found {
		successors[successor.PredecessorID] = &successor
	}
	return successors, err
}
