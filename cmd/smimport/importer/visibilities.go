package importer

import (
	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
)

func (m *mapper) mapVisibilities() {
	type grant struct{ platformID, planID string }
	visibilities := m.newStage(model.Visibilities, "visibilities")
	oldest := map[grant]string{}
	for _, row := range m.dump.Visibilities {
		granted := grant{row.PlatformID, row.PlanID}
		if other, isRepeated := oldest[granted]; isRepeated {
			m.report.about(model.Visibilities, row.ID).add(
				"It is not carried, because the older visibility %q is for the same plan and platform.", other)
			continue
		}
		oldest[granted] = row.ID
		m.add(visibilities, row.ID, func(n *notes) importing.Record { return m.visibility(row, n) })
	}
}

func (m *mapper) visibility(row *refdump.Visibility, n *notes) importing.Record {
	common := row.Common
	common.Labels = withoutNulls(row.Labels, n)
	v := &model.Visibility{Meta: readyMetaOf(&common, n), PlatformID: row.PlatformID, PlanPath: m.plans[row.PlanID]}
	noteUnreachableID(row.ID, n)
	tenants := m.tenantsIn(row.Labels)
	switch {
	case v.PlatformID == model.SelfPlatform && m.tenantLabel != model.TenantLabel:
		m.renameTenantLabel(v.Labels, n)
	case v.PlatformID == "" && v.Labels[model.OrganizationLabel] != nil:
		n.add("It is public, but here its label %q limits Cloud Foundry to those organizations.",
			model.OrganizationLabel)
	case v.PlatformID != "" && v.PlatformID != model.SelfPlatform && tenants != nil:
		n.add("In the reference it also opened its plan to the tenants %q. Here it is for its platform alone.", tenants)
	}
	if m.cloudFoundries[v.PlatformID] && len(v.Labels) > 0 && v.Labels[model.OrganizationLabel] == nil {
		v.Labels[model.OrganizationLabel] = []string{noValue}
		n.add("Its labels name no organization, so the reference let none provision. It gets %q as its %s, "+
			"which keeps that so. Remove that label to admit every organization.", noValue, model.OrganizationLabel)
	}
	return m.withOperation(v, row.Latest, n)
}

// renameTenantLabel makes a visibility to the Service Manager itself open its plan to the same tenants as before.
func (m *mapper) renameTenantLabel(labels model.Labels, n *notes) {
	freeTenantLabel(labels, n)
	if m.tenantLabel != "" && labels[m.tenantLabel] != nil {
		moveLabel(labels, m.tenantLabel, model.TenantLabel)
		n.add("Its label %q is renamed to %q, which names its tenants here.", m.tenantLabel, model.TenantLabel)
	}
}

// noteLostBrokers warns of a broker that an agent has registered, and will remove. The reference shows every
// broker to Cloud Foundry, and we show a platform only those that it can use or is using.
func (m *mapper) noteLostBrokers() {
	type pair struct{ platformID, brokerID string }
	seen := map[pair]bool{}
	for _, row := range m.dump.Visibilities {
		seen[pair{row.PlatformID, m.plans[row.PlanID].BrokerID}] = true
	}
	for _, row := range m.dump.Instances {
		seen[pair{row.PlatformID, m.plans[row.PlanID].BrokerID}] = true
	}
	for _, row := range m.dump.AgentLogins {
		if !seen[pair{row.PlatformID, row.BrokerID}] && !seen[pair{"", row.BrokerID}] {
			m.report.about(model.Platforms, row.PlatformID).add(
				"It has no visibility and no instance at the broker %q, so its agent will unregister that.",
				row.BrokerID)
		}
	}
}
