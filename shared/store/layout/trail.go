package layout

import (
	"servicemanager/shared/model"
	"servicemanager/shared/query"
	"servicemanager/shared/table"
)

// This file has the items of the audit trail. Package trail says how they work together.

// InboxPartition holds the events that have not been filed yet. One item has those of one transaction.
const InboxPartition = "inbox"

// These items exist once in a table.
var (
	// TrailHeadKey names what is known of the latest segment.
	TrailHeadKey = table.Key{Partition: "trail", Sort: SoleItem}
	// ForwardedKey names the position from which events have yet to be sent to a bus.
	ForwardedKey = table.Key{Partition: "forwarded", Sort: SoleItem}
)

// SegmentKey takes the sortable time of the segment's last event.
func SegmentKey(end string) table.Key {
	return table.Key{Partition: Join("segment", end), Sort: SoleItem}
}

// AllSegments has an entry for each segment, with the number of events before it as its data.
var AllSegments = AllIndex(model.Events)

// TrailFields are the fields of events that have indexes, the most selective first. An entry stands for a segment
// that has the value, and counts the events there that do.
var TrailFields = []string{
	"resource_id", "resource_name", "new_name", "on_behalf_of", "requested_by_name", "requested_by", "tenant",
	"action", "resource_type",
}

// TrailIndexesOf returns the indexes that hold an event's segment for its sake.
func TrailIndexesOf(e *model.Event) (partitions []string) {
	for _, field := range TrailFields {
		if value, exists := query.Indexed(model.Events, field).Get(e); exists {
			partitions = append(partitions, FieldIndex(model.Events, field, value.Text))
		}
	}
	return partitions
}

// FiledEntriesOf returns the entries that an event's operation gets when the event is filed.
func FiledEntriesOf(e *model.Event) (keys []table.Key) {
	if e.Began.IsZero() {
		return nil
	}
	op := &model.Operation{Meta: model.Meta{ID: e.OperationID, CreatedAt: e.Began}, Names: e.Names}
	op.Work.Requester = e.Requester
	for key, entry := range Derive(op, model.Stored{Format: Format}).Entries {
		if entry.Filed {
			keys = append(keys, key)
		}
	}
	return keys
}
