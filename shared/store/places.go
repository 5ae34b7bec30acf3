package store

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Each of a broker's places is an item, which exists while the place is held and expires with its lease. A call
// takes one on condition that it is absent. So the limit holds across processes, and no item is in every write.

// paceLife is how long a pace and the last lane are kept. A pace has recovered long before.
const paceLife = time.Hour

// Traffic is what one read showed of our calls to a broker.
type Traffic struct {
	BrokerID string
	Pace     model.Pace
	// Leases holds the lease of each place that is held, by its number.
	Leases map[int]string
	// HasQueue says that calls are waiting, and LastLane which lane had the latest turn.
	HasQueue bool
	LastLane string

	paceRev, laneRev string
}

// TrafficAt reads a broker's traffic in one round trip.
func (s *Store) TrafficAt(ctx context.Context, brokerID string) (*Traffic, error) {
	calls := table.Range{Partition: layout.CallsKey(brokerID, "").Partition}
	found, err := s.QueryEach(ctx, calls, queueRange(layout.LanesAt(brokerID), 1))
	if err != nil {
		return nil, err
	}
	t := &Traffic{BrokerID: brokerID, Leases: map[int]string{}, HasQueue: len(found[1]) > 0}
	for _, item := range found[0] {
		switch item.Sort {
		case layout.PaceItem:
			t.paceRev = item.Rev
			err = json.Unmarshal(item.Data, &t.Pace)
		case layout.LastLaneItem:
			t.laneRev = item.Rev
			t.LastLane = string(item.Data)
		default:
			var number int
			number, err = strconv.Atoi(item.Sort)
			t.Leases[number] = item.Rev
		}
		if err != nil {
			return nil, fmt.Errorf("decode %v: %w", item.Key, err)
		}
	}
	return t, nil
}

// Free returns the numbers of the places that can be taken, if that many calls may be open.
func (t *Traffic) Free(allowed int) (numbers []int) {
	for number := range allowed {
		if t.Leases[number] == "" {
			numbers = append(numbers, number)
		}
	}
	return numbers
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

// HoldPlace takes a place until a time. The transaction commits only if that is free, or has this lease already.
func (tx *Tx) HoldPlace(brokerID string, place model.CallPlace, until time.Time) {
	held := table.Item{Key: layout.PlaceKey(brokerID, place.Number), Rev: place.Lease, Expires: until.Unix() + 1}
	tx.Do(table.Action{Item: held, If: table.Condition{Absent: true, Rev: place.Lease}})
}

// FreePlace gives a place back. The transaction does not commit if another lease has it by now.
func (tx *Tx) FreePlace(brokerID string, place model.CallPlace) {
	held := table.Item{Key: layout.PlaceKey(brokerID, place.Number)}
	tx.Do(table.Action{Verb: table.Delete, Item: held, If: table.Condition{Absent: true, Rev: place.Lease}})
}

// SetLastLane notes which lane has had the latest turn. The transaction commits only if no other has had one since
// the traffic was read.
func (tx *Tx) SetLastLane(read *Traffic, lane string) {
	key := layout.CallsKey(read.BrokerID, layout.LastLaneItem)
	item := table.Item{Key: key, Rev: newRev(), Data: []byte(lane), Expires: time.Now().Add(paceLife).Unix()}
	tx.Do(table.Action{Item: item, If: table.Condition{Absent: true, Rev: read.laneRev}})
}

// SetPace replaces the pace that was read with the traffic. It returns ErrStale if that has changed since.
func (s *Store) SetPace(ctx context.Context, read *Traffic, pace model.Pace) error {
	data, err := model.Marshal(pace)
	if err != nil {
		return err
	}
	key := layout.CallsKey(read.BrokerID, layout.PaceItem)
	item := table.Item{Key: key, Rev: newRev(), Data: data, Expires: pace.From.Add(paceLife).Unix()}
	return s.Once(ctx, func(tx *Tx) error {
		tx.Do(table.Action{Item: item, If: table.Condition{Absent: true, Rev: read.paceRev}})
		return nil
	})
}
