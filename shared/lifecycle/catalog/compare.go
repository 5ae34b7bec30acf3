package catalog

import (
	"context"
	"reflect"
	"slices"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/schema"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// comparison is how a broker's stored offerings and plans differ from a catalog.
type comparison struct {
	// changed holds what is new or different, as it is to be saved. Offerings come before plans.
	changed []model.Entity
	// changedFields names what differs in each of those.
	changedFields map[model.Entity][]string
	// plans holds every plan that the catalog lists, changed or not.
	plans []*model.Plan
	// droppedPlans and droppedOfferings are stored, and the catalog no longer lists them.
	droppedPlans     []*model.Plan
	droppedOfferings []*model.Offering
}

// compare matches offerings and plans by catalog ID alone, so that our IDs, labels and
// visibilities survive a rename. It writes nothing.
func (r Registry) compare(ctx context.Context, broker *model.Broker, catalog *osb.Catalog) (comparison, error) {
	brokerID := broker.ID
	offerings, err := loadUnmatched[*model.Offering](ctx, r.Store, brokerID)
	if err != nil {
		return comparison{}, err
	}
	plans, err := loadUnmatched[*model.Plan](ctx, r.Store, brokerID)
	if err != nil {
		return comparison{}, err
	}
	c := comparison{changedFields: map[model.Entity][]string{}}
	var changedPlans []model.Entity
	for _, service := range catalog.For(broker).Services {
		offering := offerings.match(r.Store, brokerID, service.CatalogID)
		if !offering.Ready || !sameSpec(offering.OfferingSpec, service.OfferingSpec) {
			before := *offering
			offering.Ready = true
			offering.BrokerID = brokerID
			offering.OfferingSpec = service.OfferingSpec
			c.changed = append(c.changed, offering)
			c.noteFields(&before, offering)
		}
		for _, listed := range service.Plans {
			plan := plans.match(r.Store, brokerID, listed.CatalogID)
			if plan.Exists() && plan.OfferingID != offering.ID {
				return comparison{}, model.Invalid("The catalog moves the plan ID %q from the offering %q to %q. "+
					"A plan keeps its offering: give it a new ID, or leave it out for one refresh with prune=true.",
					listed.CatalogID, plan.Service.CatalogID, service.CatalogID)
			}
			listed.Warnings = slices.Concat(listed.Warnings, schema.Warnings(listed.Schemas))
			if !plan.Ready || !sameSpec(plan.PlanSpec, listed.PlanSpec) {
				before := *plan
				plan.Ready = true
				plan.BrokerID = brokerID
				plan.OfferingID = offering.ID
				plan.PlanSpec = listed.PlanSpec
				changedPlans = append(changedPlans, plan)
				c.noteFields(&before, plan)
			}
			c.plans = append(c.plans, plan)
		}
	}
	c.changed = append(c.changed, changedPlans...)
	c.droppedPlans = plans.remaining()
	c.droppedOfferings = offerings.remaining()
	return c, nil
}

func (c comparison) noteFields(before, after model.Entity) {
	if before.Base().Exists() {
		c.changedFields[after] = audit.ChangedFields(before, after)
	}
}

// requireListedPlans refuses a catalog that gives no list of plans for an offering that has some. A
// broker does that when it could not load them, so it must not be taken to have dropped them.
func requireListedPlans(catalog *osb.Catalog, c comparison) error {
	for _, service := range catalog.Services {
		isOfService := func(plan *model.Plan) bool { return plan.Service.CatalogID == service.CatalogID }
		if service.PlansUnknown && slices.ContainsFunc(c.droppedPlans, isOfService) {
			return model.Invalid("The plans of the offering %q are missing or null in the broker's catalog. "+
				"To drop them all, the broker must list them as [].", service.Name)
		}
	}
	return nil
}

// check is compare for a catalog that may still be refused.
func (r Registry) check(ctx context.Context, broker *model.Broker, catalog *osb.Catalog) (comparison, error) {
	c, err := r.compare(ctx, broker, catalog)
	if err != nil {
		return c, err
	}
	return c, requireListedPlans(catalog, c)
}

// sameSpec compares two specs as they are stored, where an empty list equals a missing one.
func sameSpec[T model.OfferingSpec | model.PlanSpec](a, b T) bool {
	if reflect.DeepEqual(a, b) {
		return true
	}
	// Both were decoded from JSON, so they encode without an error.
	textA, _ := model.Marshal(a)
	textB, _ := model.Marshal(b)
	return string(textA) == string(textB)
}

// unmatched holds a broker's stored offerings or plans that the catalog has not named yet.
type unmatched[E model.Entity] struct {
	inOrder     []E
	byCatalogID map[string]E
}

func loadUnmatched[E model.Entity](ctx context.Context, s *store.Store, brokerID string) (unmatched[E], error) {
	entities, err := loadWhere[E](ctx, s, "broker_id", brokerID)
	u := unmatched[E]{inOrder: entities, byCatalogID: make(map[string]E, len(entities))}
	for _, e := range entities {
		u.byCatalogID[catalogIDOf(e)] = e
	}
	return u, err
}

// catalogIDOf takes an offering or a plan.
func catalogIDOf(e model.Entity) string {
	if offering, isOffering := e.(*model.Offering); isOffering {
		return offering.CatalogID
	}
	return e.(*model.Plan).CatalogID
}

// match takes out the entity with a catalog ID, or returns a new one if there is none.
func (u unmatched[E]) match(s *store.Store, brokerID, catalogID string) E {
	if stored, found := u.byCatalogID[catalogID]; found {
		delete(u.byCatalogID, catalogID)
		return stored
	}
	kind := kindOf[E]()
	id := layout.DerivedID(kind, brokerID, catalogID)
	added := kind.New(id).(E)
	*added.Base() = s.NewMeta(id)
	return added
}

func (u unmatched[E]) remaining() []E {
	var remaining []E
	for _, e := range u.inOrder {
		if _, left := u.byCatalogID[catalogIDOf(e)]; left {
			remaining = append(remaining, e)
		}
	}
	return remaining
}

// loadWhere reads the entities that have a value in an indexed field. Those with many labels come without them.
func loadWhere[E model.Entity](ctx context.Context, s *store.Store, field, value string) (found []E, err error) {
	which := layout.Children{Kind: kindOf[E](), Field: field, Value: value}
	err = s.GroupsOf(ctx, which, func(group []model.Entity) error {
		for _, e := range group {
			store.Shed(e)
			found = append(found, e.(E))
		}
		return nil
	})
	return found, err
}

func kindOf[E model.Entity]() model.Kind {
	var none E
	return none.Kind()
}

func instancesOf(plan *model.Plan) layout.Children {
	return layout.Children{Kind: model.Instances, Field: "service_plan_id", Value: plan.ID}
}

func visibilitiesOf(plan *model.Plan) layout.Children {
	return layout.Children{Kind: model.Visibilities, Field: "service_plan_id", Value: plan.ID}
}
