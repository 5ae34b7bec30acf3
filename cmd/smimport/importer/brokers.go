package importer

import (
	"net/url"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/cleartext"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// referenceOSBVersion is what the reference speaks, and so what its brokers are known to take.
const referenceOSBVersion = "2.14"

func (m *mapper) mapBrokers() {
	offerings := m.newStage(model.Offerings, "service offerings")
	plans := m.newStage(model.Plans, "service plans")
	brokers := m.newStage(model.Brokers, "service brokers")
	rows := rowsByParent(m.dump)
	names := map[string]bool{}
	for _, row := range m.dump.Brokers {
		n := m.report.about(model.Brokers, row.ID)
		requirePlainID(row.ID, n)
		if names[row.Name] {
			n.refuse("Its name %q is taken. Rename it in the reference.", row.Name)
		}
		names[row.Name] = true
		catalog, err := readCatalog(row, rows)
		if err != nil {
			n.refuse("Have its catalog mended, refresh the broker in the reference, and dump again. %q", err.Error())
			continue
		}
		if m.tenantLabel != model.TenantLabel {
			catalog.imported.TenantKey = m.tenantLabel
		}
		m.mapCatalog(catalog, offerings, plans)
		m.add(brokers, row.ID, func(n *notes) importing.Record { return m.broker(catalog, n) })
	}
}

// requirePlainID is for brokers, offerings and plans, whose IDs stand in keys as they are.
func requirePlainID(id string, n *notes) {
	const maxBytes = 200
	if url.QueryEscape(id) != id || len(id) > maxBytes {
		n.refuse("Its ID must be at most %d letters, digits, '-', '.', '_' or '~'.", maxBytes)
	}
	noteUnreachableID(id, n)
}

func (m *mapper) broker(catalog *brokerCatalog, n *notes) importing.Record {
	row := catalog.row
	broker := &model.Broker{
		Meta: readyMetaOf(&row.Common, n),
		BrokerSettings: model.BrokerSettings{
			Name:        row.Name,
			Description: row.Description,
			URL:         row.URL,
			APIVersion:  referenceOSBVersion,
		},
		Imported: catalog.imported,
	}
	n.keep(
		model.CheckCLIName("", row.Name),
		model.CheckLength("description", row.Description, model.MaxText),
		osb.CheckURL(row.URL),
	)
	if cleartext.Exposes(row.URL) {
		n.add("Its URL is plain http, so secrets cross the network unencrypted. It counts as having allow_http.")
	}
	m.noteTenantsOwn(&row.Common, n)
	record := m.withOperation(broker, row.Latest, n)
	record.Credentials = credentialsOf(row, n)
	record.Catalog = catalog.text
	return record
}

func credentialsOf(row *refdump.Broker, n *notes) osb.Credentials {
	credentials := osb.Credentials{
		Basic: &osb.BasicCredentials{Username: row.Basic.Username, Password: string(row.Basic.Secret)},
		TLS:   &osb.TLSCredentials{Certificate: row.TLSCertificate, Key: string(row.TLSKey)},
	}
	// The check also drops the kind that the broker does not have. Its error quotes no secret.
	fault := credentials.Check()
	if row.UsesServersCertificate {
		n.add("It was called with the reference's own client certificate, which is not in the dump. " +
			"Patch its credentials with that certificate, in credentials.tls.")
	} else {
		n.keep(fault)
	}
	return credentials
}
