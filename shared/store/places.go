package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Each of a broker's places is an item, which exists while the place is held and expires with its lease. A call
// takes one on condition that it is absent. So the limit holds across processes, and no item is in every write.

const (
	// paceLife is how long a pace and the last lane are kept. A pace has recovered long before.
	paceLife = time.Hour
	// handOutTime is how long a process that has begun to hand out places keeps the others from doing so.
	handOutTime = 5 * time.Second
)

// These name a broker's two paces. One holds for all its calls, and the other for the lanes that it keeps refusing.
const (
	AllLanes     = ""
	RefusedLanes = "refused"
)

// Traffic is what one read showed of our calls to a broker.
type Traffic struct {
	BrokerID string
	// Paces holds those that have been lowered, by their names. Under a lane, it has only the count of refusals.
	Paces map[string]model.Pace
	// Leases holds the lease of each place that is held, by its number.
	Leases map[int]string
	// HasQueue says that calls are waiting, and LastLane which lane had the latest turn.
	HasQueue         bool
	LastLane         string
	IsBeingHandedOut bool

	// revs holds the revision of each item, by its sort key.
	revs map[string]string
}

// TrafficAt reads a broker's traffic in one round trip.
func (s *Store) TrafficAt(ctx context.Context, brokerID string) (*Traffic, error) {
	calls := table.Range{Partition: layout.CallsKey(brokerID, "").Partition}
	found, err := s.QueryEach(ctx, calls, queueRange(layout.LanesAt(brokerID), 1))
	if err != nil {
		return nil, err
	}
	t := &Traffic{
		BrokerID: brokerID,
		Paces:    map[string]model.Pace{},
		Leases:   map[int]string{},
		HasQueue: len(found[1]) > 0,
		revs:     map[string]string{},
	}
	for _, item := range found[0] {
		if err := t.add(item); err != nil {
			return nil, fmt.Errorf("decode %v: %w", item.Key, err)
		}
	}
	return t, nil
}

func (t *Traffic) add(item table.Item) error {
	t.revs[item.Sort] = item.Rev
	if name, isPace := strings.CutPrefix(item.Sort, layout.PaceItem); isPace {
		var pace model.Pace
		err := json.Unmarshal(item.Data, &pace)
		t.Paces[name] = pace
		return err
	}
	if item.Sort == layout.LastLaneItem {
		t.LastLane = string(item.Data)
		t.IsBeingHandedOut = item.Count > time.Now().UnixMilli()
		return nil
	}
	number, err := strconv.Atoi(item.Sort)
	t.Leases[number] = item.Rev
	return err
}

// replacing returns the write of an item, on condition that it is as it was read.
func (t *Traffic) replacing(sort string, data []byte) table.Action {
	key := layout.CallsKey(t.BrokerID, sort)
	item := table.Item{Key: key, Rev: newRev(), Data: data, Expires: time.Now().Add(paceLife).Unix()}
	return table.Action{Item: item, If: table.Condition{Absent: true, Rev: t.revs[sort]}}
}

// PlaceOf returns the place that has a lease, or the zero value.
func (t *Traffic) PlaceOf(lease string) model.CallPlace {
	for number, holder := range t.Leases {
		if holder == lease {
			return model.CallPlace{Number: number, Lease: lease}
		}
	}
	return model.CallPlace{}
}

// NewLease returns a text by which one use of a place is known.
func NewLease() string { return newRev() }

// HoldPlace takes a place until the last whole second before a time. The transaction commits only if the place
// is free, or has this lease already.
func (tx *Tx) HoldPlace(brokerID string, place model.CallPlace, until time.Time) {
	held := table.Item{Key: layout.PlaceKey(brokerID, place.Number), Rev: place.Lease, Expires: until.Unix()}
	tx.Do(table.Action{Item: held, If: table.Condition{Absent: true, Rev: place.Lease}})
}

// FreePlace gives a place back. The transaction does not commit if another lease has it by now.
func (tx *Tx) FreePlace(brokerID string, place model.CallPlace) {
	held := table.Item{Key: layout.PlaceKey(brokerID, place.Number)}
	tx.Do(table.Action{Verb: table.Delete, Item: held, If: table.Condition{Absent: true, Rev: place.Lease}})
}

// BeginHandOut takes the right to hand out the broker's places. It reports false if someone else has done so since
// the traffic was read.
func (s *Store) BeginHandOut(ctx context.Context, read *Traffic) (bool, error) {
	begin := read.replacing(layout.LastLaneItem, []byte(read.LastLane))
	begin.Item.Count = time.Now().Add(handOutTime).UnixMilli()
	err := s.Do(ctx, begin)
	if errors.Is(err, ErrStale) {
		return false, nil
	}
	read.revs[layout.LastLaneItem] = begin.Item.Rev
	return err == nil, err
}

// EndHandOut gives that right back, and notes which lane has had the latest turn.
func (tx *Tx) EndHandOut(read *Traffic, lastLane string) {
	tx.Do(read.replacing(layout.LastLaneItem, []byte(lastLane)))
}

// SetPace replaces a pace, if that is still as it was read with the traffic.
func (tx *Tx) SetPace(read *Traffic, name string, pace model.Pace) error {
	data, err := model.Marshal(pace)
	tx.Do(read.replacing(layout.PaceItem+name, data))
	return err
}
