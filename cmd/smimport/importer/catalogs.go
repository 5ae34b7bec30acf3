package importer

import (
	"slices"

	"servicemanager/cmd/smimport/refdump"
	"servicemanager/shared/lifecycle/importing"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/schema"
	"servicemanager/shared/store/layout"
)

// The catalog says what an offering or a plan is, and its row gives its ID, its times and its labels. Both should
// list the same. A row that the catalog lacks is retired, and an entry that has no row is new.

// catalogMapper maps the offerings and plans of one broker.
type catalogMapper struct {
	*mapper
	*brokerCatalog
	offeringStage, planStage *stage
	// planIDs holds the catalog IDs of the broker's plans so far.
	planIDs map[string]bool
}

func (m *mapper) mapCatalog(catalog *brokerCatalog, offerings, plans *stage) {
	c := catalogMapper{m, catalog, offerings, plans, map[string]bool{}}
	rows := newUnmatched(catalog.offeringsOf[catalog.row.ID], func(o *refdump.Offering) string { return o.CatalogID })
	for _, service := range catalog.parsed.Services {
		row, hasRow := rows.match(service.CatalogID)
		if !hasRow {
			row = &refdump.Offering{Listed: c.newRow(model.Offerings, service.CatalogID)}
		}
		c.mapOffering(row, service, true)
	}
	for _, row := range rows.remaining() {
		service := osb.Service{}
		service.Description = row.Description
		service.Service = model.Service{
			CatalogID:            row.CatalogID,
			Name:                 row.Name,
			Bindable:             row.Bindable,
			InstancesRetrievable: row.InstancesRetrievable,
			BindingsRetrievable:  row.BindingsRetrievable,
		}
		if rows.isRepeated(row) {
			c.report.about(model.Offerings, row.ID).refuse("Its broker has its catalog ID %q twice.", row.CatalogID)
		}
		c.mapOffering(row, service, false)
	}
}

func (c catalogMapper) mapOffering(row *refdump.Offering, service osb.Service, isListed bool) {
	brokerID := c.row.ID
	c.add(c.offeringStage, row.ID, func(n *notes) importing.Record {
		offering := &model.Offering{
			Meta:         listedMetaOf(&row.Listed, isListed, n),
			BrokerID:     brokerID,
			OfferingSpec: service.OfferingSpec,
		}
		return c.withAnyOperation(offering, row.Latest, n)
	})
	rows := newUnmatched(c.plansOf[row.ID], func(p *refdump.Plan) string { return p.CatalogID })
	for _, listed := range service.Plans {
		planRow, hasRow := rows.match(listed.CatalogID)
		if !hasRow {
			planRow = &refdump.Plan{Listed: c.newRow(model.Plans, listed.CatalogID), OfferingID: row.ID}
		}
		spec := listed.PlanSpec
		spec.Warnings = slices.Concat(spec.Warnings, schema.Warnings(spec.Schemas))
		c.mapPlan(planRow, spec, true)
	}
	for _, planRow := range rows.remaining() {
		c.mapPlan(planRow, model.PlanSpec{
			Service:     service.Service,
			CatalogID:   planRow.CatalogID,
			Name:        planRow.Name,
			Description: planRow.Description,
			Bindable:    service.Bindable || isGenerated(planRow),
			Reference:   isGenerated(planRow),
		}, false)
	}
}

func (c catalogMapper) mapPlan(row *refdump.Plan, spec model.PlanSpec, isListed bool) {
	if c.planIDs[spec.CatalogID] {
		c.report.about(model.Plans, row.ID).refuse("Its broker has its catalog ID %q twice.", spec.CatalogID)
	}
	c.planIDs[spec.CatalogID] = true
	path := model.PlanPath{BrokerID: c.row.ID, OfferingID: row.OfferingID, PlanID: row.ID}
	c.plans[row.ID] = path
	c.add(c.planStage, row.ID, func(n *notes) importing.Record {
		if spec.Reference && isGenerated(row) {
			n.add("It keeps its IDs, and gets our schema: a reference needs referenced_instance_id, not selectors.")
		}
		plan := &model.Plan{
			Meta:       listedMetaOf(&row.Listed, isListed, n),
			BrokerID:   path.BrokerID,
			OfferingID: path.OfferingID,
			PlanSpec:   spec,
		}
		return c.withAnyOperation(plan, row.Latest, n)
	})
}

// newRow stands in for a row that the reference lacks.
func (c catalogMapper) newRow(kind model.Kind, catalogID string) refdump.Listed {
	id := layout.DerivedID(kind, c.row.ID, catalogID)
	c.report.about(kind, id).add(
		"It is new: the catalog of the broker %q has %q, and the reference had no record of it.", c.row.ID, catalogID)
	common := refdump.Common{ID: id, CreatedAt: c.row.CreatedAt, UpdatedAt: c.row.UpdatedAt, Ready: true}
	return refdump.Listed{Common: common, CatalogID: catalogID}
}

func listedMetaOf(row *refdump.Listed, isListed bool, n *notes) model.Meta {
	requirePlainID(row.ID, n)
	meta := readyMetaOf(&row.Common, n)
	if !isListed {
		meta.Ready = false
		n.add("It is retired, because its broker's catalog does not list it. Its instances keep working.")
	}
	return meta
}

// unmatched holds the rows that the catalog has not named yet.
type unmatched[R comparable] struct {
	inOrder     []R
	catalogIDOf func(R) string
	// first holds the oldest row with each catalog ID.
	first   map[string]R
	matched map[R]bool
}

func newUnmatched[R comparable](rows []R, catalogIDOf func(R) string) unmatched[R] {
	u := unmatched[R]{inOrder: rows, catalogIDOf: catalogIDOf, first: map[string]R{}, matched: map[R]bool{}}
	for _, row := range slices.Backward(rows) {
		u.first[catalogIDOf(row)] = row
	}
	return u
}

func (u unmatched[R]) match(catalogID string) (row R, hasRow bool) {
	row, hasRow = u.first[catalogID]
	u.matched[row] = true
	return row, hasRow
}

func (u unmatched[R]) remaining() []R {
	return slices.DeleteFunc(slices.Clone(u.inOrder), func(row R) bool { return u.matched[row] })
}

func (u unmatched[R]) isRepeated(row R) bool { return u.first[u.catalogIDOf(row)] != row }
