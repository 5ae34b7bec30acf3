package importer

import (
	"cmp"
	"encoding/json"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

func (m *mapper) mapResources() {
	instances := m.newStage(model.Instances, "service instances")
	references := m.newStage(model.Instances, "references to shared instances")
	byID := make(map[string]*refdump.Instance, len(m.dump.Instances))
	names := newNamer()
	for _, row := range m.dump.Instances {
		byID[row.ID] = row
		names.reserve(m.ownerOf(&row.Common, row.PlatformID).Tenant, row.Name)
	}
	for _, row := range m.dump.Instances {
		n := m.report.about(model.Instances, row.ID)
		owner := m.ownerOf(&row.Common, row.PlatformID)
		name := nameOf(&row.Common, row.Name, n)
		if holdsName(&row.Common, row.PlatformID) {
			name = names.give(owner.Tenant, name, row.ID, n)
		}
		stage := instances
		if row.TargetID != "" {
			stage = references
			m.checkTarget(byID[row.TargetID], owner, n)
		}
		m.add(stage, row.ID, func(n *notes) importing.Record { return m.instance(row, name, n) })
	}
	m.mapBindings(byID)
}

func (m *mapper) checkTarget(target *refdump.Instance, referrer model.Owner, n *notes) {
	if target.TargetID != "" {
		n.refuse("It refers to %q, which is itself a reference.", target.ID)
	}
	if m.ownerOf(&target.Common, target.PlatformID) != referrer {
		n.add("It refers to %q, which has another owner here. It keeps working, and keeps that owner from "+
			"unsharing or deleting the instance. A new reference must have its instance's owner.", target.ID)
	}
}

// nameOf falls back on the ID, as we do for a platform's resources.
func nameOf(row *refdump.Common, name string, n *notes) string {
	if name == "" {
		n.add("It has no name, and is named after its ID.")
	}
	return cmp.Or(name, row.ID)
}

// holdsName is false for orphans and for what platforms own, which may repeat a name.
func holdsName(row *refdump.Common, platformID string) bool {
	return row.Ready && platformID == model.SelfPlatform
}

// ownerOf gives a platform's resource no tenant, because the proxy would then not take the platform for its owner.
func (m *mapper) ownerOf(row *refdump.Common, platformID string) model.Owner {
	owner := model.Owner{PlatformID: platformID}
	if tenants := m.tenantsIn(row.Labels); tenants != nil && platformID == model.SelfPlatform {
		owner.Tenant = tenants[0]
	}
	return owner
}

// setOwner gives a resource its owner, and keeps whatever else its labels said of tenants under another key.
func (m *mapper) setOwner(r model.Resource, row *refdump.Common, platformID string, n *notes) {
	owner := m.ownerOf(row, platformID)
	tenants := m.tenantsIn(row.Labels)
	switch {
	case tenants != nil && owner.Tenant == "":
		n.add("It belongs to the platform %q alone. The tenant %q no longer sees it.", platformID, tenants[0])
	case len(tenants) > 1:
		n.add("It had the tenants %q, and now belongs to the first alone.", tenants)
	case owner.Tenant != "":
		n.keep(model.CheckTenantName(owner.Tenant))
	}
	labels := r.Base().Labels
	isOwnersLabel := m.tenantLabel == model.TenantLabel && owner.Tenant != ""
	if !isOwnersLabel || len(labels[model.TenantLabel]) > 1 {
		freeTenantLabel(labels, n)
	}
	model.SetOwner(r, owner)
}

func (m *mapper) instance(row *refdump.Instance, name string, n *notes) importing.Record {
	instance := &model.Instance{
		Meta: metaOf(&row.Common, n),
		Provisioned: model.Provisioned{
			Name:     name,
			BrokerID: m.plans[row.PlanID].BrokerID,
			Context:  jsonOf("context", row.Context, n),
			Orphan:   !row.Ready,
			Unusable: row.Ready && !row.Usable,
		},
		PlanID:       row.PlanID,
		DashboardURL: row.DashboardURL,
		Maintenance:  maintenanceOf(row.Maintenance, n),
		Shared:       row.Shared,
		TargetID:     row.TargetID,
	}
	m.setOwner(instance, &row.Common, row.PlatformID, n)
	if row.PlatformID == model.SelfPlatform {
		instance.CallerContext = m.callersPartOf(instance)
	}
	noteUnreachableID(row.ID, n)
	n.keep(model.CheckObject("context", instance.Context, model.MaxContextBytes))
	return m.withOperation(instance, row.Latest, n)
}

// jsonOf returns a column's JSON without white space, or nil if it has none.
func jsonOf(column, text string, n *notes) json.RawMessage {
	switch {
	case text == "":
		return nil
	case !json.Valid([]byte(text)) || model.Depth([]byte(text)) > model.MaxJSONDepth:
		n.refuse("Its %s is not valid JSON, or is nested deeper than %d levels.", column, model.MaxJSONDepth)
		return nil
	}
	return model.Compact(json.RawMessage(text))
}

// callersPartOf returns the keys of a context that we would not send by ourselves. Kept as the caller's,
// they go with every later update and bind, so that the broker gets what it has always got.
func (m *mapper) callersPartOf(instance *model.Instance) json.RawMessage {
	ours := map[string]json.RawMessage{"platform": nil, "instance_name": nil, "tenant": nil}
	if instance.Tenant != "" {
		ours[m.tenantLabel] = nil
	}
	if rest := osb.WithFields(instance.Context, ours); string(rest) != "{}" {
		return rest
	}
	return nil
}

func maintenanceOf(text string, n *notes) (maintenance model.Maintenance) {
	if text == "" {
		return maintenance
	}
	if json.Unmarshal([]byte(text), &maintenance) != nil || maintenance.Version == "" {
		n.add("Its maintenance_info has no version, and is not carried.")
		return model.Maintenance{}
	}
	known := map[string]json.RawMessage{"version": nil, "description": nil}
	if string(osb.WithFields([]byte(text), known)) != "{}" {
		n.add("Of its maintenance_info, only the version and the description are carried.")
	}
	return maintenance
}
