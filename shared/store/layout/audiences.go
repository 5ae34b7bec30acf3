package layout

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"strconv"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// A visibility writes an entry for its plan, for its offering and for its broker into the view
// indexes of its audiences. Those have the order of the admin's lists, and so can be read by the page.

// Audience is a group of callers that share a view index.
type Audience struct{ class, name string }

// PlatformAudience is one platform, or for "" everyone.
func PlatformAudience(platformID string) Audience { return Audience{"platform", platformID} }

// TenantAudience is one tenant, for the visibilities that are its own.
func TenantAudience(tenant string) Audience { return Audience{"tenant", tenant} }

// A label can name thousands of tenants, which is too many for an entry each. So all tenants are
// divided into a few groups. An entry for a group lists the digests of the tenants that it is for,
// or none if it is for them all.
const (
	// tenantGroups is bounded by the transaction that moves a visibility, which takes five items for each group.
	tenantGroups = 6
	// digestBytes is long enough that nobody can find a name with another tenant's digest.
	digestBytes = 12
)

func groupAudience(n int) Audience { return Audience{"group", strconv.Itoa(n)} }

// GroupOf returns the group that a tenant is in, and the digest by which its entries know the tenant.
func GroupOf(tenant string) (group Audience, digest []byte) {
	sum := sha256.Sum256([]byte(tenant))
	return groupAudience(int(sum[digestBytes]) % tenantGroups), sum[:digestBytes]
}

// IsFor reports whether a view's entry with that data is for the tenant with that digest.
func IsFor(data, digest []byte) bool {
	for listed := range slices.Chunk(data, digestBytes) {
		if bytes.Equal(listed, digest) {
			return true
		}
	}
	return len(data) == 0
}

// audiencesOf maps each audience of a visibility to the data of its entries.
func audiencesOf(v *model.Visibility) map[Audience][]byte {
	audiences := map[Audience][]byte{}
	switch {
	case v.PlatformID != model.SelfPlatform:
		audiences[PlatformAudience(v.PlatformID)] = nil
	case v.Tenant != "":
		audiences[TenantAudience(v.Tenant)] = nil
	case len(v.Labels) == 0:
		for n := range tenantGroups {
			audiences[groupAudience(n)] = nil
		}
	default:
		for _, tenant := range v.Labels[model.TenantLabel] {
			group, digest := GroupOf(tenant)
			audiences[group] = append(audiences[group], digest...)
		}
	}
	return audiences
}

// planSeparator stands between the position of an offering or a broker and the ID of the plan that
// makes it visible. It sorts before every character of an ID, and PastPlans sorts just behind it.
const (
	planSeparator = " "
	PastPlans     = "!"
)

func viewEntries(v *model.Visibility) map[table.Key]Content {
	sorts := map[model.Kind]string{
		model.Plans:     SortableTime(v.Ages.Plan) + v.PlanID,
		model.Offerings: SortableTime(v.Ages.Offering) + v.OfferingID + planSeparator + v.PlanID,
	}
	// A tenant reads no brokers.
	if v.PlatformID != model.SelfPlatform {
		sorts[model.Brokers] = SortableTime(v.Ages.Broker) + v.BrokerID + planSeparator + v.PlanID
	}
	entries := map[table.Key]Content{}
	for a, data := range audiencesOf(v) {
		for kind, sort := range sorts {
			entries[table.Key{Partition: ViewIndex(kind, a), Sort: sort}] = Content{Data: string(data)}
		}
	}
	return entries
}

// SplitViewKey returns the position that a view's item stands for, and the ID of the item's plan.
func SplitViewKey(sort string) (position, planID string) {
	position, planID, isParent := strings.Cut(sort, planSeparator)
	if !isParent {
		planID = IDAt(position)
	}
	return position, planID
}
