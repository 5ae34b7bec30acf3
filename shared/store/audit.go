package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// Audit checks all the items of a table against each other. Nothing may write to
// the table meanwhile. Index items, name guards, totals, checksums, tallies, quotas and
// catalogs must be exactly those that the entities imply, and every reference must lead to
// an entity. Audit returns the entities, and all the faults as one error.
func (s *Store) Audit(ctx context.Context, items []table.Item) ([]model.Entity, error) {
	var entities []model.Entity
	actual := map[table.Key]content{}
	totals := map[string]int64{}
	tallies := map[table.Key]int64{}
	uses := map[string][]table.Item{}
	expiring := map[string]bool{}
	for _, item := range items {
		switch family, _, _ := strings.Cut(item.Partition, "/"); family {
		case "entity":
			if item.Sort == soleItem {
				e, err := s.entityIn(ctx, item)
				if err != nil {
					return nil, err
				}
				entities = append(entities, e)
			} else {
				actual[item.Key] = content{}
			}
		case "index", "view", limitsPartition, duePartition, renewalPartition, "name", "login", "grant", "alias":
			if item.Rev != removedClient {
				actual[item.Key] = content{data: string(item.Data), weight: item.Count}
			}
		case "catalog":
			actual[item.Key] = content{}
		case "count", "checksum":
			totals[item.Partition] += item.Count
			if isUsePartition(item.Partition) {
				uses[item.Partition] = append(uses[item.Partition], item)
			}
		case "tally":
			tallies[item.Key] = item.Count
		case expiryPartition:
			expiring[idAt(item.Sort)] = true
		}
	}

	faults := append(danglingReferences(entities, expiring), wrongTallies(entities, tallies)...)
	faults = slices.Concat(faults, wrongAges(entities), wrongQuotas(entities, uses))
	for _, e := range entities {
		d := derive(e, e.Base().Stored)
		for key, data := range impliedItems(e, d) {
			if stored, ok := actual[key]; !ok || stored != data {
				faults = append(faults, fmt.Errorf("%s %q lacks item %v", e.Kind().Noun(), e.Base().ID, key))
			}
			delete(actual, key)
		}
		for partition, n := range d.sums {
			totals[partition] -= n
		}
	}
	for key := range actual {
		faults = append(faults, fmt.Errorf("item %v belongs to no entity", key))
	}
	for partition, n := range totals {
		if n != 0 {
			faults = append(faults, fmt.Errorf("total %s is off by %d", partition, n))
		}
	}
	return entities, errors.Join(faults...)
}

func (s *Store) entityIn(ctx context.Context, record table.Item) (model.Entity, error) {
	records := []table.Item{record}
	if _, err := checkFormat(records, nil); err != nil {
		return nil, err
	}
	if _, err := s.appendParts(ctx, records); err != nil {
		return nil, err
	}
	return Decode(model.Kind(strings.Split(record.Partition, "/")[1]), storedIn(records[0]))
}

// impliedItems returns the items that must exist for an entity, each with the data that Audit expects in it.
func impliedItems(e model.Entity, d derived) map[table.Key]content {
	items := d.entries
	for key := range d.names {
		items[key] = content{data: string(guardData(e))}
	}
	for n := 1; n < partCount(e.Base().Stored); n++ {
		items[partKey(keyOf(e), n)] = content{}
	}
	if broker, ok := e.(*model.Broker); ok {
		for _, key := range chunkKeys(broker.ID, broker.Catalog) {
			items[key] = content{}
		}
	}
	return items
}

// wrongTallies finds the tallies that differ from the children, and those that have outlived their instance.
func wrongTallies(entities []model.Entity, tallies map[table.Key]int64) (faults []error) {
	hasParent := map[table.Key]bool{}
	for _, e := range entities {
		for _, key := range talliesBelow(e) {
			hasParent[key] = true
		}
		if isTallied(e) {
			for _, key := range talliesOf(e) {
				tallies[key]--
			}
		}
	}
	for key, n := range tallies {
		if n != 0 {
			faults = append(faults, fmt.Errorf("tally %v is off by %d", key, n))
		}
		if belowInstance := strings.Contains(key.Partition, "_instance_id/"); belowInstance && !hasParent[key] {
			faults = append(faults, fmt.Errorf("tally %v belongs to no instance", key))
		}
	}
	return faults
}

// wrongQuotas finds the tenants whose total is not kept as their record's quota demands.
func wrongQuotas(entities []model.Entity, uses map[string][]table.Item) (faults []error) {
	quotas := map[string]model.Quota{}
	for partition := range uses {
		quotas[partition] = model.Quota{}
	}
	for _, e := range entities {
		if tenant, ok := e.(*model.Tenant); ok {
			quotas[usePartition(tenant.Name)] = tenant.Quota
		}
	}
	for partition, quota := range quotas {
		use, err := useIn(partition, uses[partition])
		if err != nil || !use.isWhole() || !use.Quota.Equal(quota) {
			faults = append(faults, fmt.Errorf("total %s does not have its tenant's quota", partition))
		}
	}
	return faults
}

// wrongAges finds the visibilities whose view entries are not at the positions of their plan and its parents.
func wrongAges(entities []model.Entity) (faults []error) {
	created := map[table.Key]time.Time{}
	for _, e := range entities {
		created[keyOf(e)] = e.Base().CreatedAt
	}
	for _, e := range entities {
		v, isVisibility := e.(*model.Visibility)
		if !isVisibility || v.Stored.Format < 2 {
			continue
		}
		planFits := v.Ages.Plan.Equal(created[recordKey(model.Plans, v.PlanID)])
		offeringFits := v.Ages.Offering.Equal(created[recordKey(model.Offerings, v.OfferingID)])
		brokerFits := v.Ages.Broker.Equal(created[recordKey(model.Brokers, v.BrokerID)])
		if !planFits || !offeringFits || !brokerFits {
			faults = append(faults, fmt.Errorf("visibility %q has the wrong ages", v.ID))
		}
	}
	return faults
}

// danglingReferences finds the entities whose parent is missing. It also finds the operations
// that would never be removed, or that would be removed while they are an entity's latest.
func danglingReferences(entities []model.Entity, expiring map[string]bool) (faults []error) {
	// These references need no record. The Service Manager's own platform is not stored, a public
	// visibility names no platform, and most instances refer to no shared instance.
	exists := map[table.Key]bool{
		recordKey(model.Platforms, model.SelfPlatform): true,
		recordKey(model.Platforms, ""):                 true,
		recordKey(model.Instances, ""):                 true,
	}
	latest := map[string]bool{}
	for _, e := range entities {
		exists[keyOf(e)] = true
		if op := e.Base().LastOperation; op != nil {
			latest[op.ID] = true
		}
	}
	parents := map[string]model.Kind{
		"platform_id":            model.Platforms,
		"broker_id":              model.Brokers,
		"service_offering_id":    model.Offerings,
		"service_plan_id":        model.Plans,
		"service_instance_id":    model.Instances,
		"referenced_instance_id": model.Instances,
	}
	for _, e := range entities {
		id := e.Base().ID
		if e.Kind() == model.Operations {
			if latest[id] == expiring[id] {
				fault := fmt.Errorf("operation %q must be either an entity's latest or due to expire", id)
				faults = append(faults, fault)
			}
			continue
		}
		for _, field := range slices.Concat(indexedFields[e.Kind()], sparseFields[e.Kind()]) {
			if kind, ok := parents[field]; ok && !exists[recordKey(kind, fieldText(e, field))] {
				faults = append(faults, fmt.Errorf("%s %q outlives its %s", e.Kind().Noun(), id, kind.Noun()))
			}
		}
	}
	return faults
}
