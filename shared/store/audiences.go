package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"maps"
	"slices"
	"strconv"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// A visibility writes an entry for its plan, for its offering and for its broker into the view
// indexes of its audiences. Those have the order of the admin's lists, and so can be read by the page.

// audience is a group of callers that share a view index.
type audience struct{ class, name string }

func platformAudience(platformID string) audience { return audience{"platform", platformID} }

func tenantAudience(tenant string) audience { return audience{"tenant", tenant} }

// A label can name thousands of tenants, which is too many for an entry each. So all tenants are
// divided into a few groups. An entry for a group lists the digests of the tenants that it is for,
// or none if it is for them all.
const (
	// tenantGroups is bounded by the transaction that moves a visibility, which takes five items for each group.
	tenantGroups = 6
	// digestBytes is long enough that nobody can find a name with another tenant's digest.
	digestBytes = 12
)

func groupAudience(n int) audience { return audience{"group", strconv.Itoa(n)} }

func groupOf(tenant string) (group audience, digest []byte) {
	sum := sha256.Sum256([]byte(tenant))
	return groupAudience(int(sum[digestBytes]) % tenantGroups), sum[:digestBytes]
}

// isFor reports whether a view's entry with that data is for the tenant with that digest.
func isFor(data, digest []byte) bool {
	for listed := range slices.Chunk(data, digestBytes) {
		if bytes.Equal(listed, digest) {
			return true
		}
	}
	return len(data) == 0
}

// audiencesOf maps each audience of a visibility to the data of its entries.
func audiencesOf(v *model.Visibility) map[audience][]byte {
	audiences := map[audience][]byte{}
	switch {
	case v.PlatformID != model.SelfPlatform:
		audiences[platformAudience(v.PlatformID)] = nil
	case v.Tenant != "":
		audiences[tenantAudience(v.Tenant)] = nil
	case len(v.Labels) == 0:
		for n := range tenantGroups {
			audiences[groupAudience(n)] = nil
		}
	default:
		for _, tenant := range v.Labels[model.TenantLabel] {
			group, digest := groupOf(tenant)
			audiences[group] = append(audiences[group], digest...)
		}
	}
	return audiences
}

// planSeparator stands between the position of an offering or a broker and the ID of the plan that
// makes it visible. It sorts before every character of an ID, and pastPlans sorts just behind it.
const (
	planSeparator = " "
	pastPlans     = "!"
)

func viewEntries(v *model.Visibility) map[table.Key]content {
	sorts := map[model.Kind]string{
		model.Plans:     sortableTime(v.Ages.Plan) + v.PlanID,
		model.Offerings: sortableTime(v.Ages.Offering) + v.OfferingID + planSeparator + v.PlanID,
	}
	// A tenant reads no brokers.
	if v.PlatformID != model.SelfPlatform {
		sorts[model.Brokers] = sortableTime(v.Ages.Broker) + v.BrokerID + planSeparator + v.PlanID
	}
	entries := map[table.Key]content{}
	for a, data := range audiencesOf(v) {
		for kind, sort := range sorts {
			entries[table.Key{Partition: viewIndex(kind, a), Sort: sort}] = content{data: string(data)}
		}
	}
	return entries
}

// fillAges reads the ages for each visibility that the transaction saves without them, and saves it again.
func (tx *Tx) fillAges(ctx context.Context) error {
	var visibilities []*model.Visibility
	parents := map[table.Key]model.Entity{}
	parent := func(kind model.Kind, id string) *model.Meta {
		key := recordKey(kind, id)
		if parents[key] == nil {
			parents[key] = kind.New(id)
		}
		return parents[key].Base()
	}
	path := func(v *model.Visibility) (plan, offering, broker *model.Meta) {
		return parent(model.Plans, v.PlanID), parent(model.Offerings, v.OfferingID), parent(model.Brokers, v.BrokerID)
	}
	for _, c := range tx.changes {
		v, isVisibility := c.entity.(*model.Visibility)
		isSaved := c.stored.Rev != ""
		if isVisibility && isSaved && v.Ages.PlanID != v.PlanID {
			visibilities = append(visibilities, v)
			path(v)
		}
	}
	if err := tx.store.Load(ctx, slices.Collect(maps.Values(parents))...); err != nil {
		return err
	}
	for _, v := range visibilities {
		plan, offering, broker := path(v)
		// A new plan can be visible before its offering. A race in format 1 may have lost a parent for good.
		isOld := v.Exists() && v.Stored.Format < indexedFormat
		if plan.Exists() && !offering.Exists() && !isOld {
			return ErrTorn
		}
		v.Ages = model.PlanAges{
			PlanID:   v.PlanID,
			Plan:     plan.CreatedAt,
			Offering: offering.CreatedAt,
			Broker:   broker.CreatedAt,
		}
		tx.Save(v)
	}
	return nil
}
