package importer

import (
	"maps"
	"slices"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/model"
)

// importedTenantLabel takes the values of a label tenant that must not have that label's meaning here.
const importedTenantLabel = "imported_tenant"

// noValue fills a visibility's label that must admit nobody. Without the label, the plan could be open to everyone.
const noValue = "(none)"

// metaOf returns the common fields of a record. Only instances and bindings can be stored before they are ready.
func metaOf(row *refdump.Common, n *notes) model.Meta {
	if row.CreatedAt.IsZero() {
		n.add("It has no creation time.")
	}
	return model.Meta{
		ID:        row.ID,
		CreatedAt: row.CreatedAt,
		UpdatedAt: row.UpdatedAt,
		Labels:    labelsOf(row.Labels, n),
		Ready:     row.Ready,
	}
}

// readyMetaOf is metaOf for a kind whose row is whole even if the reference had not marked it as ready yet.
func readyMetaOf(row *refdump.Common, n *notes) model.Meta {
	meta := metaOf(row, n)
	if !meta.Ready {
		n.add("It was not marked as ready, and is imported as ready.")
	}
	meta.Ready = true
	return meta
}

func labelsOf(rows []refdump.Label, n *notes) model.Labels {
	var labels model.Labels
	for _, row := range rows {
		if row.IsNull {
			n.add("A null value of the label %q is dropped.", row.Key)
			continue
		}
		if labels == nil {
			labels = model.Labels{}
		}
		labels[row.Key] = append(labels[row.Key], row.Value)
	}
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		labels[key] = model.Distinct(labels[key])
	}
	if n != nil {
		_, fault := model.Labels{}.Apply(model.LabelInput(labels).Changes())
		n.keep(fault)
	}
	return labels
}

// withoutNulls gives a value to each label that has only nulls.
func withoutNulls(rows []refdump.Label, n *notes) []refdump.Label {
	rows = slices.Clone(rows)
	for i, row := range rows {
		isValue := func(other refdump.Label) bool { return other.Key == row.Key && !other.IsNull }
		if row.IsNull && !slices.ContainsFunc(rows, isValue) {
			rows[i] = refdump.Label{Key: row.Key, Value: noValue}
			n.add("The label %q has only a null, and gets the value %q, so that it still limits.", row.Key, noValue)
		}
	}
	return rows
}

// moveLabel adds one label's values to another's, and removes it.
func moveLabel(labels model.Labels, from, to string) {
	labels[to] = model.Distinct(slices.Concat(labels[to], labels[from]))
	delete(labels, from)
}

// freeTenantLabel moves the label tenant out of the way, if there is one.
func freeTenantLabel(labels model.Labels, n *notes) {
	if labels[model.TenantLabel] != nil {
		moveLabel(labels, model.TenantLabel, importedTenantLabel)
		n.add("Its label %q is renamed to %q, because that key names the owner here.",
			model.TenantLabel, importedTenantLabel)
	}
}

// tenantsIn returns the values of the reference's tenant label.
func (m *mapper) tenantsIn(rows []refdump.Label) (tenants []string) {
	for _, row := range rows {
		if m.tenantLabel != "" && row.Key == m.tenantLabel && row.Value != "" {
			tenants = append(tenants, row.Value)
		}
	}
	slices.Sort(tenants)
	return slices.Compact(tenants)
}

// noteTenantsOwn is for a platform or a broker, which a tenant could own in the reference.
func (m *mapper) noteTenantsOwn(row *refdump.Common, n *notes) {
	if tenants := m.tenantsIn(row.Labels); tenants != nil {
		n.add("It belonged to the tenant %q. It keeps that label, but only admins manage it here.", tenants[0])
	}
}
