package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// A platform's revision is made from counts of changes, which only rise. A checksum would not do: a change
// that is undone between two looks would leave no trace, although an agent may have applied it meanwhile.

// noteRevisions says which counts a change raises. Either state is nil if the entity does not exist then.
func (c *change) noteRevisions(old, next model.Entity) {
	if old != nil && next != nil && looksAlike(old, next) {
		return
	}
	for _, state := range []model.Entity{old, next} {
		switch e := state.(type) {
		case *model.Visibility:
			if e.PlatformID != model.SelfPlatform {
				c.counts[revisionPartition(e.PlatformID)] = 1
			}
		case *model.Broker:
			c.revisedBroker = e.ID
		case *model.Offering:
			c.revisedBroker = e.BrokerID
		case *model.Plan:
			c.revisedBroker = e.BrokerID
		}
	}
}

// looksAlike reports whether a platform could not tell two states of an entity apart. A broker's UpdatedAt does
// not count, because a platform's own request for the catalog can renew it, and its agent would then never rest.
func looksAlike(old, next model.Entity) bool {
	before, isBroker := old.(*model.Broker)
	if !isBroker {
		return old.Base().UpdatedAt.Equal(next.Base().UpdatedAt)
	}
	after := next.(*model.Broker)
	sameCatalog := before.Ready == after.Ready && before.Catalog == after.Catalog
	sameLabels := maps.EqualFunc(before.Labels, after.Labels, slices.Equal)
	return sameCatalog && sameLabels && reflect.DeepEqual(before.BrokerSettings, after.BrokerSettings)
}

// revisionActions raises the count of each broker that the transaction changes, or deletes it with its broker.
func (tx *Tx) revisionActions() (actions []table.Action) {
	verbs := map[string]table.Verb{}
	for _, c := range tx.changes {
		switch {
		case c.revisedBroker == "" || verbs[c.revisedBroker] == table.Delete:
		case c.entity.Kind() == model.Brokers && c.stored.Rev == "":
			verbs[c.revisedBroker] = table.Delete
		default:
			verbs[c.revisedBroker] = table.Add
		}
	}
	for _, brokerID := range slices.Sorted(maps.Keys(verbs)) {
		count := table.Item{Key: brokerRevisionKey(brokerID), Count: 1}
		actions = append(actions, table.Action{Verb: verbs[brokerID], Item: count})
	}
	return actions
}

// Revision returns a mark that changes whenever a platform's view does: its brokers, their catalogs, its own
// and the public visibilities, or the labels of any of those. It reads no record.
//
// If it cannot tell which brokers the platform sees, a change to any broker changes the mark. That is so
// before the migration is done, and for a view that is too large to count.
func (s *Store) Revision(ctx context.Context, view View) (string, error) {
	isMigrated, err := s.IsMigrated(ctx)
	if err != nil {
		return "", err
	}
	var counts [][]table.Item
	var seen census
	err = s.together(
		func() (err error) {
			public := table.Range{Partition: revisionPartition("")}
			own := table.Range{Partition: revisionPartition(view.Of.PlatformID)}
			counts, err = s.queryEach(ctx, public, own)
			return err
		},
		func() (err error) {
			seen, err = newViewReader(s, model.Brokers, view).census(ctx)
			return err
		})
	if err != nil {
		return "", err
	}
	mark := sha256.New()
	// A write to a hash never fails.
	_, _ = fmt.Fprintf(mark, "%q %q %q", view.Name, view.Types, slices.Sorted(maps.Keys(seen.brokers)))
	knowsBrokers := isMigrated && !seen.isTooLarge
	for _, count := range slices.Concat(counts...) {
		_, brokerID, isOfBroker := strings.Cut(count.Sort, "/")
		if !isOfBroker || !knowsBrokers || seen.brokers[brokerID] {
			_, _ = fmt.Fprintln(mark, count.Partition, count.Sort, count.Count)
		}
	}
	return hex.EncodeToString(mark.Sum(nil)[:16]), nil
}
