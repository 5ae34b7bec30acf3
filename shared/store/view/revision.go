package view

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// revision returns the mark of a platform's view. Unless the indexes are whole and the view is small
// enough to count, it cannot tell which brokers the platform sees. A change to any broker then changes the mark.
func revision(ctx context.Context, s *store.Store, viewer Viewer, isIndexed bool) (string, error) {
	var counts [][]table.Item
	var seen store.Census
	err := s.Together(
		func() (err error) {
			public := table.Range{Partition: layout.RevisionPartition("")}
			own := table.Range{Partition: layout.RevisionPartition(viewer.Of.PlatformID)}
			counts, err = s.QueryEach(ctx, public, own)
			return err
		},
		func() (err error) {
			seen, err = newReader(s, model.Brokers, viewer).census(ctx)
			return err
		})
	if err != nil {
		return "", err
	}
	mark := sha256.New()
	// A write to a hash never fails.
	_, _ = fmt.Fprintf(mark, "%q %q %q", viewer.Name, viewer.Types, slices.Sorted(maps.Keys(seen.Brokers)))
	knowsBrokers := isIndexed && !seen.IsTooLarge
	for _, count := range slices.Concat(counts...) {
		_, brokerID, isOfBroker := strings.Cut(count.Sort, "/")
		if !isOfBroker || !knowsBrokers || seen.Brokers[brokerID] {
			_, _ = fmt.Fprintln(mark, count.Partition, count.Sort, count.Count)
		}
	}
	return hex.EncodeToString(mark.Sum(nil)[:16]), nil
}
