package store

import (
	"context"
	"maps"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

// A platform sees a broker for as long as it has an instance there, even if no plan is visible to it any
// more. Its agent would otherwise remove the broker from the platform, which could then not delete the instance.

// inUseShards is fewer than other tallies have, because those of all a platform's brokers are read together.
const inUseShards = 8

// brokersInUse returns the IDs of the brokers at which a platform has instances, by their tallies.
func (s *Store) brokersInUse(ctx context.Context, platformID string) (map[string]bool, error) {
	inUse := map[string]bool{}
	if platformID == model.SelfPlatform {
		return inUse, nil
	}
	tallies, err := s.query(ctx, table.Range{Partition: inUsePartition(platformID)})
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

func (i inUseIndex) read(ctx context.Context, s *Store, within span, limit int) (stretch, error) {
	inUse, err := s.brokersInUse(ctx, i.platformID)
	if err != nil {
		return stretch{}, err
	}
	return namedIndex{kind: model.Brokers, ids: slices.Sorted(maps.Keys(inUse))}.read(ctx, s, within, limit)
}

// HasInstanceAt reports whether a platform has an instance at a broker. It needs no tally, and so also works
// before the migration is done. It reports true if the instances are too many to tell in one request.
func (s *Store) HasInstanceAt(ctx context.Context, platformID, brokerID string) (bool, error) {
	l := Listing{
		Kind:  model.Instances,
		Scope: Scope{Owner: model.Owner{PlatformID: platformID}},
		Query: query.Query{query.Where(model.Instances, "broker_id", brokerID)},

		withOrphans: true,
	}
	stoppedAt, err := s.Walk(ctx, l, "", 1, func(model.Entity) bool { return false })
	return stoppedAt != "", err
}
