package store

import (
	"context"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// Package layout says how the calls that wait for a broker stand in lanes. An operation's entry there follows
// from its record, as an index entry does. A request that waits writes an entry of its own, which expires.

func queueRange(prefix string, limit int) table.Range {
	return table.Range{Partition: layout.QueuePartition, From: prefix, To: prefix + layout.AfterAll, Limit: limit}
}

// HasQueue reports whether any call is waiting for a broker.
func (s *Store) HasQueue(ctx context.Context, brokerID string) (bool, error) {
	items, err := s.Query(ctx, queueRange(layout.LanesAt(brokerID), 1))
	return len(items) > 0, err
}

// NextInTurn returns up to count waiting calls. The lanes give one each in turn, beginning behind the last lane.
// A lane that cannot go is left out.
func (s *Store) NextInTurn(
	ctx context.Context, t *Traffic, count int, canGo func(lane string) bool,
) ([]layout.Queued, error) {
	behind := queueRange(layout.LanesAt(t.BrokerID), count)
	upTo := behind
	if t.LastLane != "" {
		behind.From = t.LastLane + layout.AfterAll
		upTo.To = behind.From
	}
	lanes, err := s.frontsOfLanes(ctx, behind, count, canGo)
	if err == nil && t.LastLane != "" {
		var others [][]layout.Queued
		others, err = s.frontsOfLanes(ctx, upTo, count-len(lanes), canGo)
		lanes = append(lanes, others...)
	}
	var next []layout.Queued
	for round := range count {
		for _, lane := range lanes {
			if round < len(lane) {
				next = append(next, lane[round])
			}
		}
	}
	return next[:min(len(next), count)], err
}

// frontsOfLanes returns the first calls of each lane in a range, until it has enough lanes. Each read takes up to
// the range's limit, and the next skips the rest of the lane. So the cost does not grow with a lane's length.
func (s *Store) frontsOfLanes(
	ctx context.Context, r table.Range, enough int, isWanted func(lane string) bool,
) (lanes [][]layout.Queued, err error) {
	for len(lanes) < enough {
		items, err := s.Query(ctx, r)
		if err != nil {
			return nil, err
		}
		lane := ""
		for _, item := range items {
			call := layout.QueuedIn(item)
			if call.Lane != lane {
				lane = call.Lane
				lanes = append(lanes, nil)
			}
			lanes[len(lanes)-1] = append(lanes[len(lanes)-1], call)
		}
		lanes = slices.DeleteFunc(lanes, func(calls []layout.Queued) bool { return !isWanted(calls[0].Lane) })
		r.From = lane + layout.AfterAll
		if len(items) < r.Limit || r.From >= r.To {
			break
		}
	}
	return lanes, nil
}

// LongestWaits returns when the longest wait began at each broker that has a queue.
func (s *Store) LongestWaits(ctx context.Context) (map[string]time.Time, error) {
	// That many entries take one read unit.
	const page = 16
	lanes, err := s.frontsOfLanes(ctx, queueRange("", page), ReadBound, func(string) bool { return true })
	longest := map[string]time.Time{}
	for _, lane := range lanes {
		first := lane[0]
		if since, isKnown := longest[first.BrokerID]; !isKnown || first.Since.Before(since) {
			longest[first.BrokerID] = first.Since
		}
	}
	return longest, err
}

// QueueAt counts the calls that wait for a broker, up to ReadBound, and returns when the longest wait began.
func (s *Store) QueueAt(ctx context.Context, brokerID string) (length int, since time.Time, err error) {
	items, err := s.Query(ctx, queueRange(layout.LanesAt(brokerID), ReadBound))
	return len(items), longestWaitAmong(items), err
}

func longestWaitAmong(items []table.Item) (since time.Time) {
	for _, item := range items {
		if began := layout.QueuedIn(item).Since; since.IsZero() || began.Before(since) {
			since = began
		}
	}
	return since
}

// Pile is what one owner has at a broker that is not dealt with yet.
type Pile struct {
	Waiting, Orphans int
	// Since is when its first create or update in the queue began to wait, if there is one.
	Since time.Time
}

// PileAt reads an owner's pile, and counts its orphans up to a number. With nothing waiting, that is one round trip.
func (s *Store) PileAt(ctx context.Context, brokerID string, owner model.Owner, mostOrphans int) (Pile, error) {
	orphans := table.Range{Partition: layout.OrphansIndex(brokerID, owner.Tenant), Limit: mostOrphans}
	found, err := s.QueryEach(ctx, table.Range{Partition: layout.WaitingPartition(brokerID, owner)}, orphans)
	pile := Pile{Waiting: int(layout.SumOf(found[0])), Orphans: len(found[1])}
	if err != nil || pile.Waiting <= 0 {
		return pile, err
	}
	first, err := s.Query(ctx, queueRange(layout.ChangesLane(brokerID, owner), 1))
	pile.Since = longestWaitAmong(first)
	return pile, err
}

// QueueRequest adds a request to a broker's queue, where it stays until a time at most.
func (s *Store) QueueRequest(ctx context.Context, brokerID, lane string, until time.Time) (layout.Queued, error) {
	lease := NewLease()
	key := layout.QueueKey(lane, time.Now(), lease)
	item := table.Item{Key: key, Rev: lease, Data: []byte(brokerID), Expires: until.Unix() + 1}
	return layout.QueuedIn(item), s.put(ctx, item)
}

// Dequeue takes a request out of the queue. The transaction commits only if it was still there.
func (tx *Tx) Dequeue(request layout.Queued) {
	tx.Do(table.Action{Verb: table.Delete, Item: table.Item{Key: request.Key}, If: table.Condition{Rev: request.ID}})
}

// DropEntry removes an entry that its operation, as that was read, does not have. Mostly the two are of different
// moments, and then the transaction does not commit. But one that was left for good would block its lane.
func (tx *Tx) DropEntry(entry layout.Queued, op *model.Operation) {
	tx.Do(table.Action{Verb: table.Delete, Item: table.Item{Key: entry.Key}})
	if !tx.Writes(op) {
		tx.check(layout.KeyOf(op), table.Condition{Absent: !op.Exists(), Rev: op.Stored.Rev})
	}
}
