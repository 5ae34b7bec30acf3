package store

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"strings"

	"servicemanager/shared/table"
)

// Some partitions have a checksum, which is the sum of a hash of each item, and changes in the item's
// transaction. One small read then tells whether what was worked out from the whole partition still
// holds. A revision number would not do, because it can become visible before the item that raised it.

// hasChecksum is true of the partitions that a view is counted from.
func hasChecksum(partition string) bool {
	isOfParents := strings.HasPrefix(partition, "view/") && !strings.HasPrefix(partition, planViews)
	return isOfParents || partition == limitsPartition
}

// hashOf is positive, so that only an empty partition has a checksum of zero. It has
// 40 bits, which leaves room in a count for the hashes of millions of items.
func hashOf(sort string, data []byte) int64 {
	sum := sha256.Sum256(append([]byte(sort+"\x00"), data...))
	return int64(binary.BigEndian.Uint64(sum[:])>>24) + 1
}

func checksumOf(items []table.Item) (sum int64) {
	for _, item := range items {
		sum += hashOf(item.Sort, item.Data)
	}
	return sum
}

// readChecksums returns the stored checksum of each partition.
func (s *Store) readChecksums(ctx context.Context, partitions []string) ([]int64, error) {
	return s.sumEach(ctx, partitions, checksumPartition)
}

// sumEach reads a total or a checksum for each of the names, side by side.
func (s *Store) sumEach(ctx context.Context, names []string, partitionOf func(string) string) ([]int64, error) {
	ranges := make([]table.Range, len(names))
	for i, name := range names {
		ranges[i] = table.Range{Partition: partitionOf(name)}
	}
	found, err := s.queryEach(ctx, ranges...)
	sums := make([]int64, len(found))
	for i, parts := range found {
		sums[i] = sumOf(parts)
	}
	return sums, err
}

// sumOf adds up the shards of a total or of a checksum.
func sumOf(parts []table.Item) (sum int64) {
	for _, part := range parts {
		sum += part.Count
	}
	return sum
}
