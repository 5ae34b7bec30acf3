package store

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// An offering or a plan is found by its layout.DerivedID. One that was imported keeps the ID that clients know, and
// so gets an alias, which leads from the one to the other. Only an imported broker has any.

// Aliases tells the IDs of one broker's offerings and plans. The zero value knows no imported one.
type Aliases struct{ keptIDs map[string]string }

// Of returns the ID that an entity has, given its DerivedID.
func (a Aliases) Of(derivedID string) string {
	if id, isKept := a.keptIDs[derivedID]; isKept {
		return id
	}
	return derivedID
}

// Aliases reads those of a broker's aliases that have the derived IDs, or all of them if none is given.
// It reads nothing unless the broker was imported.
func (s *Store) Aliases(ctx context.Context, broker *model.Broker, derivedIDs ...string) (Aliases, error) {
	if broker.Imported == nil {
		return Aliases{}, nil
	}
	items, err := s.aliasItems(ctx, broker.ID, derivedIDs)
	aliases := Aliases{keptIDs: map[string]string{}}
	for _, item := range items {
		if item.Exists() {
			aliases.keptIDs[item.Sort] = string(item.Data)
		}
	}
	return aliases, err
}

func (s *Store) aliasItems(ctx context.Context, brokerID string, derivedIDs []string) ([]table.Item, error) {
	if len(derivedIDs) == 0 {
		return s.Query(ctx, table.Range{Partition: layout.AliasPartition(brokerID)})
	}
	keys := make([]table.Key, len(derivedIDs))
	for i, id := range derivedIDs {
		keys[i] = layout.AliasKey(brokerID, id)
	}
	return s.Get(ctx, keys...)
}
