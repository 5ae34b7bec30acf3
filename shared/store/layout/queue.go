package layout

import (
	"strconv"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// The calls that wait for a broker stand in lanes, which take turns. Each owner has three lanes at a broker, so
// that its creates cannot starve its deletes, and neither can starve its polls and clean-ups. Within a lane, the
// longest wait comes first.

// Lane is one of an owner's lanes.
type Lane string

// FurtherLane has polls, fetches and clean-ups.
const (
	FurtherLane Lane = "further"
	changeLane  Lane = "change"
	deleteLane  Lane = "delete"
)

// QueuePartition holds the lanes of all brokers, so that a sweep finds them with one read.
const QueuePartition = "queue"

// These are the sort keys of the two items that a broker's partition of calls has beside its places.
const (
	PaceItem     = "pace"
	LastLaneItem = "lane"
)

// CallsKey names an item among a broker's places.
func CallsKey(brokerID, item string) table.Key {
	return table.Key{Partition: Join("calls", brokerID), Sort: item}
}

// PlaceKey names the item that exists while a place is held.
func PlaceKey(brokerID string, number int) table.Key { return CallsKey(brokerID, strconv.Itoa(number)) }

// LanesAt begins the sort key of every call that waits for a broker.
func LanesAt(brokerID string) string { return Join(brokerID) + "/" }

// LanesOf begins those of one owner's calls.
func LanesOf(brokerID string, owner model.Owner) string {
	return Join(brokerID, owner.PlatformID, owner.Tenant) + "/"
}

// QueueKey names a waiting call.
func QueueKey(brokerID string, owner model.Owner, lane Lane, since time.Time, id string) table.Key {
	sort := LanesOf(brokerID, owner) + string(lane) + "/" + SortableTime(since) + id
	return table.Key{Partition: QueuePartition, Sort: sort}
}

// Queued is what the item of a waiting call says.
type Queued struct {
	table.Key
	BrokerID string
	// Lane begins the sort keys of all the calls in the same lane.
	Lane  string
	Since time.Time
	// ID is that of an operation, or else the lease that a request will know its place by.
	ID        string
	IsRequest bool
}

// QueuedIn reads an item of the queue.
func QueuedIn(item table.Item) Queued {
	end := strings.LastIndexByte(item.Sort, '/') + 1
	position := item.Sort[end:]
	// We wrote these digits.
	micros, _ := strconv.ParseInt(position[:TimeWidth], 10, 64)
	return Queued{
		Key:       item.Key,
		BrokerID:  string(item.Data),
		Lane:      item.Sort[:end],
		Since:     time.UnixMicro(micros),
		ID:        IDAt(position),
		IsRequest: item.Rev != "",
	}
}

func addByTurn(d *Derived, _ *Index, e model.Entity) {
	op := e.(*model.Operation)
	turn := op.Work.Turn
	if !turn.IsQueued {
		return
	}
	lane := changeLane
	switch {
	case op.Phase != model.CallBroker || op.ResourceKind == model.Brokers:
		lane = FurtherLane
	case op.Type == model.Delete:
		lane = deleteLane
	}
	d.Entries[QueueKey(turn.BrokerID, op.Owner, lane, turn.Since, op.ID)] = Content{Data: turn.BrokerID}
}

// OrphansIndex holds the instances and bindings that a tenant's failed creates have left at a broker.
func OrphansIndex(brokerID, tenant string) string {
	return Join(indexFamily, "orphans", brokerID, tenant)
}

func addOrphan(d *Derived, _ *Index, e model.Entity) {
	r := e.(model.Resource).Common()
	if r.Orphan && r.Tenant != "" && r.PlatformID == model.SelfPlatform {
		d.Entries[table.Key{Partition: OrphansIndex(r.BrokerID, r.Tenant), Sort: d.position}] = Content{}
	}
}
