package layout

import (
	"crypto/sha256"
	"encoding/binary"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// countersOf returns the totals that count an entity. Each total must equal the
// length of some caller's unfiltered list, so none of them counts an orphan.
func countersOf(e model.Entity) []string {
	r, isResource := e.(model.Resource)
	if isResource && r.Common().Orphan {
		return nil
	}
	counters := []string{CounterPartition(e.Kind(), model.Owner{})}
	if owned, ok := e.(model.Owned); ok && owned.Ownership().Tenant != "" {
		counters = append(counters, CounterPartition(e.Kind(), model.Owner{Tenant: owned.Ownership().Tenant}))
	}
	if isResource && r.Common().PlatformID != model.SelfPlatform {
		counters = append(counters, CounterPartition(e.Kind(), model.Owner{PlatformID: r.Common().PlatformID}))
	}
	if op, isOperation := e.(*model.Operation); isOperation && op.Unresolved {
		counters = append(counters, UnresolvedPartition(""))
		if op.Tenant != "" {
			counters = append(counters, UnresolvedPartition(op.Tenant))
		}
	}
	return counters
}

// UnresolvedPartition holds the total of a tenant's unresolved failures, or for "" of all.
func UnresolvedPartition(tenant string) string { return Join("count", "unresolved", tenant) }

// UsePartition holds the total of a tenant's instances.
func UsePartition(tenant string) string {
	return CounterPartition(model.Instances, model.Owner{Tenant: tenant})
}

// allInstances is the total of all instances. Its name begins that of each tenant's.
var allInstances = CounterPartition(model.Instances, model.Owner{})

// IsUsePartition reports whether a total is that of one tenant's instances.
func IsUsePartition(partition string) bool {
	return strings.HasPrefix(partition, allInstances) && partition != allInstances
}

// SumOf adds up the shards of a total or of a checksum.
func SumOf(parts []table.Item) (sum int64) {
	for _, part := range parts {
		sum += part.Count
	}
	return sum
}

// Some partitions have a checksum, which is the sum of a hash of each item, and changes in the item's
// transaction. One small read then tells whether what was worked out from the whole partition still
// holds. A revision number would not do, because it can become visible before the item that raised it.

// hasChecksum is true of the partitions that a view is counted from.
func hasChecksum(partition string) bool {
	isOfParents := strings.HasPrefix(partition, viewFamily+"/") && !strings.HasPrefix(partition, planViews)
	return isOfParents || partition == LimitsPartition
}

// hashOf is positive, so that only an empty partition has a checksum of zero. It has
// 40 bits, which leaves room in a count for the hashes of millions of items.
func hashOf(sort string, data []byte) int64 {
	sum := sha256.Sum256(append([]byte(sort+"\x00"), data...))
	return int64(binary.BigEndian.Uint64(sum[:])>>24) + 1
}

// ChecksumOf returns the checksum that a partition with these items has.
func ChecksumOf(items []table.Item) (sum int64) {
	for _, item := range items {
		sum += hashOf(item.Sort, item.Data)
	}
	return sum
}
