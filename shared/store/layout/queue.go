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

// QueuePartition holds the lanes of all brokers, so that a sweep finds them with one read.
const QueuePartition = "queue"

// These are the sort keys of what a broker's partition of calls has beside its places. That of a pace goes
// on with its name.
const (
	PaceItem     = "pace/"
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

func laneOf(brokerID string, owner model.Owner, name string) string {
	return Join(brokerID, owner.PlatformID, owner.Tenant, name) + "/"
}

// ChangesLane begins the sort keys of an owner's creates and updates.
func ChangesLane(brokerID string, owner model.Owner) string { return laneOf(brokerID, owner, "change") }

// FurtherLane begins those of its polls, fetches and clean-ups.
func FurtherLane(brokerID string, owner model.Owner) string {
	return laneOf(brokerID, owner, "further")
}

// LaneFor returns the lane of an operation's next call.
func LaneFor(brokerID string, op *model.Operation) string {
	switch {
	case op.Phase != model.CallBroker || op.ResourceKind == model.Brokers:
		return FurtherLane(brokerID, op.Owner)
	case op.Type == model.Delete:
		return laneOf(brokerID, op.Owner, "delete")
	}
	return ChangesLane(brokerID, op.Owner)
}

// QueueKey names a waiting call.
func QueueKey(lane string, since time.Time, id string) table.Key {
	return table.Key{Partition: QueuePartition, Sort: lane + SortableTime(since) + id}
}

// QueueKeyOf names an operation's entry in the queue. It is the zero Key for one that is not there.
func QueueKeyOf(op *model.Operation) table.Key {
	turn := op.Work.Turn
	if !turn.IsQueued {
		return table.Key{}
	}
	return QueueKey(LaneFor(turn.BrokerID, op), turn.Since, op.ID)
}

// WaitingPartition holds the total of an owner's operations in a broker's queue.
func WaitingPartition(brokerID string, owner model.Owner) string {
	return Join("count", "waiting", brokerID, owner.PlatformID, owner.Tenant)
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
	if turn := op.Work.Turn; turn.IsQueued {
		d.Entries[QueueKeyOf(op)] = Content{Data: turn.BrokerID}
		d.Sums[WaitingPartition(turn.BrokerID, op.Owner)]++
	}
}

// OrphansIndex holds the instances and bindings that a tenant's failed creates have left at a broker.
func OrphansIndex(brokerID, tenant string) string {
	return Join(indexFamily, "orphans", brokerID, tenant)
}

func addOrphan(d *Derived, _ *Index, e model.Entity) {
	r := e.(model.Resource).Common()
	// Nothing cleans up an imported orphan, so it would hold its tenant back for good.
	if r.Orphan && !e.Base().WasImported && r.Tenant != "" && r.PlatformID == model.SelfPlatform {
		d.Entries[table.Key{Partition: OrphansIndex(r.BrokerID, r.Tenant), Sort: d.position}] = Content{}
	}
}
