package trail

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// head describes the latest segment. It is empty until there is one.
type head struct {
	// End is the time of the segment's last event.
	End time.Time `json:"end"`
	// Count is how many events have ever been filed.
	Count int `json:"count"`
	// Keys holds the sort keys that the segment's events had in the inbox, in order.
	Keys    []string `json:"keys"`
	Expires int64    `json:"expires"`
}

func readHead(ctx context.Context, s *store.Store) (h head, err error) {
	items, err := s.Get(ctx, layout.TrailHeadKey)
	if err != nil || !items[0].Exists() {
		return h, err
	}
	err = json.Unmarshal(items[0].Data, &h)
	return h, err
}

func (h head) hasFiled(item table.Item) bool { return slices.Contains(h.Keys, item.Sort) }

// replacing writes the head, if the stored one is still the old. The count only rises, and so serves as its revision.
func (h head) replacing(old head) table.Action {
	// Texts, numbers and times always encode.
	data, _ := json.Marshal(h)
	return table.Action{
		Item: table.Item{Key: layout.TrailHeadKey, Rev: strconv.Itoa(h.Count), Data: data},
		If:   table.Condition{Absent: old.Count == 0, Rev: strconv.Itoa(old.Count)},
	}
}

// entriesOf returns the writes that index the latest segment, and the operations that its events begin.
func (h head) entriesOf(events []*model.Event) (writes []table.Action) {
	counts := map[string]int64{layout.AllSegments: int64(len(events))}
	for _, e := range events {
		for _, partition := range layout.TrailIndexesOf(e) {
			counts[partition]++
		}
		for _, key := range layout.FiledEntriesOf(e) {
			writes = append(writes, table.Action{Item: table.Item{Key: key}})
		}
	}
	for _, partition := range slices.Sorted(maps.Keys(counts)) {
		key := table.Key{Partition: partition, Sort: layout.SortableTime(h.End)}
		entry := table.Item{Key: key, Count: counts[partition], Expires: h.Expires}
		if partition == layout.AllSegments {
			entry.Data = strconv.AppendInt(nil, int64(h.Count-len(events)), 10)
		}
		writes = append(writes, table.Action{Item: entry})
	}
	return writes
}

// Size returns how many events have been filed and are still kept. It returns nil while there are segments of a
// longer life than today's, because later ones may have expired before them.
func Size(ctx context.Context, s *store.Store) (*int, error) {
	ends, err := s.QueryEach(ctx,
		table.Range{Partition: layout.AllSegments, Limit: 1},
		table.Range{Partition: layout.AllSegments, Limit: 1, Descending: true})
	if err != nil || len(ends[0]) == 0 || len(ends[1]) == 0 {
		return new(0), err
	}
	oldest := ends[0][0]
	newest := ends[1][0]
	if layout.SortableTime(time.Unix(oldest.Expires-1, 0).Add(-s.EventLife)) > oldest.Sort {
		return nil, nil
	}
	// The filer has written both numbers.
	beforeOldest, _ := strconv.Atoi(string(oldest.Data))
	beforeNewest, _ := strconv.Atoi(string(newest.Data))
	return new(beforeNewest + int(newest.Count) - beforeOldest), nil
}
