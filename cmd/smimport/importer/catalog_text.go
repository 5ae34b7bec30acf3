package importer

import (
	"encoding/json"
	"errors"
	"slices"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// catalogRows holds the rows of offerings by their broker's ID, and those of plans by their offering's.
type catalogRows struct {
	offeringsOf map[string][]*refdump.Offering
	plansOf     map[string][]*refdump.Plan
}

func rowsByParent(dump *refdump.Dump) catalogRows {
	rows := catalogRows{offeringsOf: map[string][]*refdump.Offering{}, plansOf: map[string][]*refdump.Plan{}}
	for _, offering := range dump.Offerings {
		rows.offeringsOf[offering.BrokerID] = append(rows.offeringsOf[offering.BrokerID], offering)
	}
	for _, plan := range dump.Plans {
		rows.plansOf[plan.OfferingID] = append(rows.plansOf[plan.OfferingID], plan)
	}
	return rows
}

// brokerCatalog is one broker's catalog, as the broker gave it and as we read it.
type brokerCatalog struct {
	catalogRows
	row      *refdump.Broker
	text     []byte
	parsed   *osb.Catalog
	imported *model.BrokerImport
}

// isGenerated reports whether the reference made the plan, and not the broker. It gives such a plan one random
// ID for both purposes.
func isGenerated(plan *refdump.Plan) bool {
	return plan.Name == osb.ReferencePlanName && plan.CatalogID == plan.ID
}

func readCatalog(row *refdump.Broker, rows catalogRows) (*brokerCatalog, error) {
	if row.Catalog == "" {
		return nil, errors.New("the reference has no copy of it")
	}
	c := &brokerCatalog{catalogRows: rows, row: row}
	c.imported = &model.BrokerImport{ReferencePlans: map[string]model.ReferencePlan{}}
	for _, offering := range rows.offeringsOf[row.ID] {
		for _, plan := range rows.plansOf[offering.ID] {
			if isGenerated(plan) {
				kept := model.ReferencePlan{CatalogID: plan.CatalogID, Description: plan.Description}
				c.imported.ReferencePlans[offering.CatalogID] = kept
			}
		}
	}
	text, err := osb.CompactCatalog(osb.Answer{Body: []byte(row.Catalog)})
	if err != nil {
		return nil, err
	}
	c.text = c.withoutGeneratedPlans(text)
	if len(c.text) > model.MaxCatalogBytes {
		return nil, model.Invalid("The broker's catalog is over the limit of %d MiB.", model.MaxCatalogBytes>>20)
	}
	parsed, err := osb.ParseCatalog(c.text)
	if err != nil {
		return nil, err
	}
	c.parsed = parsed.For(&model.Broker{Imported: c.imported})
	return c, nil
}

// withoutGeneratedPlans takes out what the reference has added to its copy, because we add our own. It leaves a
// part that has another shape than a catalog's as it is, for ParseCatalog to refuse.
func (c *brokerCatalog) withoutGeneratedPlans(text []byte) []byte {
	type object = map[string]json.RawMessage
	var root object
	var services []json.RawMessage
	if len(c.imported.ReferencePlans) == 0 || json.Unmarshal(text, &root) != nil {
		return text
	}
	if json.Unmarshal(root["services"], &services) != nil {
		return text
	}
	for i, raw := range services {
		var service object
		var plans []json.RawMessage
		if json.Unmarshal(raw, &service) != nil || json.Unmarshal(service["plans"], &plans) != nil {
			continue
		}
		generated, hasOne := c.imported.ReferencePlans[idIn(raw)]
		if hasOne {
			plans = slices.DeleteFunc(plans, func(p json.RawMessage) bool { return idIn(p) == generated.CatalogID })
			services[i] = osb.WithFields(raw, object{"plans": arrayOf(plans)})
		}
	}
	return osb.WithFields(text, object{"services": arrayOf(services)})
}

// idIn returns the ID of an offering or a plan, or "" if it has none.
func idIn(entry json.RawMessage) string {
	var fields map[string]json.RawMessage
	var id string
	// What has another shape has no ID.
	_ = json.Unmarshal(entry, &fields)
	_ = json.Unmarshal(fields["id"], &id)
	return id
}

func arrayOf(elements []json.RawMessage) json.RawMessage {
	// The elements have been parsed, so they encode.
	text, _ := model.Marshal(elements)
	return text
}
