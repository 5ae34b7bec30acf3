package storetest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Audit checks all the items of a table against each other. Nothing may write to
// the table meanwhile. Index items, name guards, totals, checksums, tallies, quotas and
// catalogs must be exactly those that the entities imply, and every reference must lead to
// an entity. Audit returns the entities, and all the faults as one error.
func Audit(ctx context.Context, s *store.Store, items []table.Item) ([]model.Entity, error) {
	var entities []model.Entity
	actual := map[table.Key]layout.Content{}
	totals := map[string]int64{}
	tallies := map[table.Key]int64{}
	uses := map[string][]table.Item{}
	expiring := map[string]bool{}
	for _, item := range items {
		if strings.HasPrefix(item.Partition, layout.AllSegments) {
			// Events checks those.
			continue
		}
		family, _, _ := strings.Cut(item.Partition, "/")
		isEntry := slices.ContainsFunc(layout.Indexes, func(i layout.Index) bool { return i.Key.Family == family })
		// A request that waits for a broker has no record, and its entry expires.
		if isEntry && item.Expires == 0 {
			actual[item.Key] = layout.Content{Data: string(item.Data), Weight: item.Count}
		}
		switch family {
		case "entity":
			if item.Sort == layout.SoleItem {
				e, err := s.DecodeRecord(ctx, item)
				if err != nil {
					return nil, err
				}
				entities = append(entities, e)
			} else {
				actual[item.Key] = layout.Content{}
			}
		case "name", "login", "grant":
			if item.Rev != layout.RemovedClient {
				actual[item.Key] = layout.Content{Data: string(item.Data), Weight: item.Count}
			}
		case "catalog":
			actual[item.Key] = layout.Content{}
		case "count", "checksum":
			totals[item.Partition] += item.Count
			if layout.IsUsePartition(item.Partition) {
				uses[item.Partition] = append(uses[item.Partition], item)
			}
		case "tally":
			tallies[item.Key] = item.Count
		case layout.ExpiryPartition:
			expiring[layout.IDAt(item.Sort)] = true
		}
	}

	_, unfiled, err := Events(items)
	faults := append(danglingReferences(entities, expiring), err)
	for _, e := range unfiled {
		for _, key := range layout.FiledEntriesOf(e) {
			actual[key] = layout.Content{}
		}
	}
	faults = append(faults, wrongTallies(entities, tallies)...)
	faults = slices.Concat(faults, wrongAges(entities), wrongQuotas(entities, uses))
	for _, e := range entities {
		d := layout.Derive(e, e.Base().Stored)
		for key, data := range impliedItems(e, d) {
			data.Filed = false
			if stored, ok := actual[key]; !ok || stored != data {
				faults = append(faults, fmt.Errorf("%s %q lacks item %v", e.Kind().Noun(), e.Base().ID, key))
			}
			delete(actual, key)
		}
		for partition, n := range d.Sums {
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

// impliedItems returns the items that must exist for an entity, each with the data that Audit expects in it.
func impliedItems(e model.Entity, d layout.Derived) map[table.Key]layout.Content {
	items := d.Entries
	for key := range d.Names {
		items[key] = layout.Content{Data: string(layout.GuardData(e))}
	}
	for n := 1; n < layout.PartCount(e.Base().Stored); n++ {
		items[layout.PartKey(layout.KeyOf(e), n)] = layout.Content{}
	}
	if broker, ok := e.(*model.Broker); ok {
		for _, key := range layout.ChunkKeys(broker.ID, broker.Catalog) {
			items[key] = layout.Content{}
		}
	}
	return items
}

// wrongTallies finds the tallies that differ from the children, and those that have outlived their instance.
func wrongTallies(entities []model.Entity, tallies map[table.Key]int64) (faults []error) {
	hasParent := map[table.Key]bool{}
	for _, e := range entities {
		for _, key := range layout.TalliesBelow(e) {
			hasParent[key] = true
		}
		if layout.IsTallied(e) {
			for _, key := range layout.TalliesOf(e) {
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
			quotas[layout.UsePartition(tenant.Name)] = tenant.Quota
		}
	}
	for partition, quota := range quotas {
		use, err := store.UseIn(partition, uses[partition])
		if err != nil || !use.IsWhole() || !use.Quota.Equal(quota) {
			faults = append(faults, fmt.Errorf("total %s does not have its tenant's quota", partition))
		}
	}
	return faults
}

// wrongAges finds the visibilities whose view entries are not at the positions of their plan and its parents.
func wrongAges(entities []model.Entity) (faults []error) {
	created := map[table.Key]time.Time{}
	for _, e := range entities {
		created[layout.KeyOf(e)] = e.Base().CreatedAt
	}
	for _, e := range entities {
		v, isVisibility := e.(*model.Visibility)
		if !isVisibility || v.Stored.Format < layout.ViewsFormat {
			continue
		}
		planFits := v.Ages.Plan.Equal(created[layout.RecordKey(model.Plans, v.PlanID)])
		offeringFits := v.Ages.Offering.Equal(created[layout.RecordKey(model.Offerings, v.OfferingID)])
		brokerFits := v.Ages.Broker.Equal(created[layout.RecordKey(model.Brokers, v.BrokerID)])
		if !planFits || !offeringFits || !brokerFits {
			faults = append(faults, fmt.Errorf("visibility %q has the wrong ages", v.ID))
		}
	}
	return faults
}

// danglingReferences finds the entities whose parent is missing. It also finds the operations
// that would never be removed, or that would be removed while they are an entity's latest.
func danglingReferences(entities []model.Entity, expiring map[string]bool) (faults []error) {
	exists := map[table.Key]bool{}
	latest := map[string]bool{}
	for _, e := range entities {
		exists[layout.KeyOf(e)] = true
		if op := e.Base().LastOperation; op != nil {
			latest[op.ID] = true
		}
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
		for _, index := range layout.IndexesOf(e.Kind(), layout.ByValue) {
			isMissing := func(parentID string) bool {
				return index.NamesRecord(parentID) && !exists[layout.RecordKey(index.Parent, parentID)]
			}
			if index.Parent != "" && slices.ContainsFunc(index.Values(e), isMissing) {
				faults = append(faults, fmt.Errorf("%s %q outlives its %s", e.Kind().Noun(), id, index.Parent.Noun()))
			}
		}
	}
	return faults
}
