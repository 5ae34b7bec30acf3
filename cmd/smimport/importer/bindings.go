package importer

import (
	"encoding/json"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

func (m *mapper) mapBindings(instances map[string]*refdump.Instance) {
	bindings := m.newStage(model.Bindings, "service bindings")
	names := newNamer()
	for _, row := range m.dump.Bindings {
		names.reserve(row.InstanceID, row.Name)
	}
	for _, row := range m.dump.Bindings {
		n := m.report.about(model.Bindings, row.ID)
		instance := instances[row.InstanceID]
		name := nameOf(&row.Common, row.Name, n)
		if holdsName(&row.Common, instance.PlatformID) {
			name = names.give(row.InstanceID, name, row.ID, n)
		}
		m.add(bindings, row.ID, func(n *notes) importing.Record { return m.binding(row, name, instance, n) })
	}
}

func (m *mapper) binding(
	row *refdump.Binding, name string, instance *refdump.Instance, n *notes,
) importing.Record {
	binding := &model.Binding{
		Meta: metaOf(&row.Common, n),
		Provisioned: model.Provisioned{
			Name:     name,
			BrokerID: m.plans[instance.PlanID].BrokerID,
			Context:  jsonOf("context", row.Context, n),
			Orphan:   !row.Ready,
		},
		InstanceID:   row.InstanceID,
		BindResource: jsonOf("bind_resource", row.BindResource, n),
	}
	m.setOwner(binding, &row.Common, instance.PlatformID, n)
	if tenant := m.ownerOf(&instance.Common, instance.PlatformID).Tenant; tenant != binding.Tenant {
		n.add("Its tenant is %q, and its instance's is %q. Both are kept.", binding.Tenant, tenant)
	}
	noteUnreachableID(row.ID, n)
	record := m.withOperation(binding, row.Latest, n)
	record.BindResult = bindResultOf(row, instance.PlatformID, n)
	return record
}

// bindResultOf puts the broker's answer to the bind together again. It returns nil if that held nothing.
func bindResultOf(row *refdump.Binding, platformID string, n *notes) []byte {
	access := osb.Access{
		Credentials:     credentialsIn(row, n),
		SyslogDrainURL:  row.SyslogDrainURL,
		RouteServiceURL: row.RouteServiceURL,
		VolumeMounts:    jsonOf("volume_mounts", row.VolumeMounts, n),
		Endpoints:       jsonOf("endpoints", row.Endpoints, n),
	}
	// Each part is valid JSON.
	result, _ := model.Marshal(access)
	switch {
	case string(result) == "{}":
		return nil
	case platformID != model.SelfPlatform && access.Credentials == nil:
		// The proxy may serve a stored answer in the broker's place, so a part of one would do harm.
		n.add("Its drain, route service, mounts and endpoints are not carried. The platform and the broker have them.")
		return nil
	}
	return result
}

func credentialsIn(row *refdump.Binding, n *notes) json.RawMessage {
	if len(row.Credentials) > 0 && !json.Valid(row.Credentials) {
		n.add("Its credentials are not JSON, and are kept as one string.")
		return osb.Text(string(row.Credentials))
	}
	return model.Compact(row.Credentials)
}
