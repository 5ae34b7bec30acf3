package storetest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/trail"
	"servicemanager/shared/table"
)

// Events returns the events among a table's items: those in segments, oldest first, and those in the inbox. It
// checks that the trail's indexes are exactly what the segments imply, unless a segment is half filed.
func Events(items []table.Item) (filed, unfiled []*model.Event, err error) {
	counts := map[table.Key]int64{}
	for _, item := range items {
		var events []*model.Event
		var fault error
		switch family, end, _ := strings.Cut(item.Partition, "/"); {
		case family == layout.InboxPartition:
			fault = json.Unmarshal(item.Data, &events)
			unfiled = append(unfiled, events...)
		case family == "segment":
			events, fault = trail.Unpack(item)
			filed = append(filed, events...)
			for _, e := range events {
				for _, partition := range append(layout.TrailIndexesOf(e), layout.AllSegments) {
					counts[table.Key{Partition: partition, Sort: end}]++
				}
			}
		case strings.HasPrefix(item.Partition, layout.AllSegments):
			counts[item.Key] -= item.Count
		}
		err = errors.Join(err, fault)
	}
	slices.SortFunc(filed, func(a, b *model.Event) int { return a.CreatedAt.Compare(b.CreatedAt) })
	isInInbox := map[string]bool{}
	for _, e := range unfiled {
		isInInbox[e.ID] = true
	}
	if slices.ContainsFunc(filed, func(e *model.Event) bool { return isInInbox[e.ID[layout.TimeWidth+1:]] }) {
		return filed, unfiled, err
	}
	for key, n := range counts {
		if n != 0 {
			err = errors.Join(err, fmt.Errorf("the entry %v of the trail is off by %d", key, n))
		}
	}
	return filed, unfiled, err
}
