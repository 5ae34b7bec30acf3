package view

import (
	"context"
	"maps"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// A platform sees a broker for as long as it has an instance there, even if no plan is visible to it any
// more. Its agent would otherwise remove the broker from the platform, which could then not delete the instance.

// brokersInUse returns the IDs of the brokers at which a platform has instances, by their tallies.
func brokersInUse(ctx context.Context, s *store.Store, platformID string) (map[string]bool, error) {
	inUse := map[string]bool{}
	if platformID == model.SelfPlatform {
		return inUse, nil
	}
	tallies, err := s.Query(ctx, table.Range{Partition: layout.InUsePartition(platformID)})
	for _, tally := range tallies {
		if tally.Count > 0 {
			// A broker's ID needs no escaping, so it stands in the key as it is.
			brokerID, _, _ := strings.Cut(tally.Sort, "/")
			inUse[brokerID] = true
		}
	}
	return inUse, err
}

// inUseIndex holds the brokers at which a platform has instances.
type inUseIndex struct{ platformID string }

func (i inUseIndex) Read(ctx context.Context, s *store.Store, within list.Span, limit int) (list.Stretch, error) {
	inUse, err := brokersInUse(ctx, s, i.platformID)
	if err != nil {
		return list.Stretch{}, err
	}
	return list.NamedIndex{Kind: model.Brokers, IDs: slices.Sorted(maps.Keys(inUse))}.Read(ctx, s, within, limit)
}
