// Package trail files events. A transaction puts its events in the inbox, which costs it one item. Filing moves
// them from there to segments, and indexes those. Whoever reads the trail files first, and so sees every event.
//
// Transactions commit in any order, but segments are added one at a time, and no event is ever added behind the
// latest. So a position in the trail is a cursor that misses nothing, however late a commit or wrong a clock is.
//
// A segment is filed in three steps. It is stored, on condition that the head is unchanged. Then its entries are
// written, and then its events leave the inbox. Anyone may repeat the last two, and must see to them before
// adding the next segment.
package trail

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// A segment is full when it has that many events or bytes, or spans that time. It then fits one read unit as a rule,
// and no event outlives its time by much.
const (
	segmentEvents = 64
	segmentBytes  = 64 << 10
	segmentSpan   = 24 * time.Hour
)

// inboxRead holds the events of at least two segments.
var inboxRead = table.Range{Partition: layout.InboxPartition, Limit: 2 * segmentEvents, MaxBytes: 1 << 20}

// File files all the events that were in the inbox when it began, and returns the time of the last event in the
// trail. All the segments up to that are whole. It returns Unavailable if the events are too many for one request.
func File(ctx context.Context, s *store.Store) (end time.Time, err error) {
	const patience = 10 * time.Second
	f := filer{store: s, until: time.Now().Add(patience)}
	isDone, err := f.run(ctx)
	if err == nil && isDone && !f.hasAdded {
		isDone, err = f.catchUp(ctx)
	}
	if err == nil && !isDone {
		err = model.Errorf(model.Unavailable, "Many new events are still being filed. Try again.")
	}
	return f.head.End, err
}

// FileFull is File for a sweep. It files only full segments, because those cost less for each event. It
// reports false if it has run out of time.
func FileFull(ctx context.Context, s *store.Store, until time.Time) (isDone bool, err error) {
	items, err := s.Query(ctx, inboxRead)
	if err != nil {
		return false, err
	}
	if next, err := nextBatch(items); err != nil || !next.isFull {
		return true, err
	}
	f := filer{store: s, until: until, leavesRest: true}
	return f.run(ctx)
}

type filer struct {
	store      *store.Store
	until      time.Time
	leavesRest bool
	head       head
	hasAdded   bool
}

// catchUp is for an inbox that had nothing to file. A rival may have emptied it after the head was read.
func (f *filer) catchUp(ctx context.Context) (isDone bool, err error) {
	latest, err := readHead(ctx, f.store)
	if err != nil || latest.Count == f.head.Count {
		return true, err
	}
	return f.run(ctx)
}

func (f *filer) run(ctx context.Context) (isDone bool, err error) {
	for !isDone && time.Now().Before(f.until) {
		// Transact writes nothing here. It only tries again, after a pause, if a rival was in the way.
		err := f.store.Transact(ctx, func(*store.Tx) (err error) {
			isDone, err = f.fileOneRead(ctx)
			if errors.Is(err, store.ErrStale) {
				return store.ErrTorn
			}
			return err
		})
		if err != nil {
			return false, err
		}
	}
	return isDone, nil
}

// fileOneRead files what one read of the inbox gives, and reports whether that was all.
func (f *filer) fileOneRead(ctx context.Context) (isAll bool, err error) {
	// The head comes first. If it is unchanged when a segment is added, nobody else has filed what the inbox showed.
	f.head, err = readHead(ctx, f.store)
	if err != nil {
		return false, err
	}
	items, err := f.store.Query(ctx, inboxRead)
	if err != nil {
		return false, err
	}
	isAll = !inboxRead.FilledBy(items)
	if err := f.finishHead(ctx, items, isAll); err != nil {
		return false, err
	}
	items = slices.DeleteFunc(items, f.head.hasFiled)
	for isFirst := true; len(items) > 0; isFirst = false {
		next, err := nextBatch(items)
		if err != nil {
			return false, err
		}
		waitsForMore := (isAll && f.leavesRest) || (!isAll && !isFirst)
		if !next.isFull && waitsForMore {
			break
		}
		if err := f.add(ctx, next); err != nil {
			return false, err
		}
		items = items[len(next.keys):]
	}
	return isAll, nil
}

// finishHead takes the last steps for the latest segment, if any of its events is still in the inbox.
func (f *filer) finishHead(ctx context.Context, items []table.Item, isAll bool) (err error) {
	if keys := f.head.Keys; !isAll && keys != nil {
		own := table.Range{Partition: layout.InboxPartition, From: keys[0], To: keys[len(keys)-1]}
		items, err = f.store.Query(ctx, own)
	}
	if err != nil || !slices.ContainsFunc(items, f.head.hasFiled) {
		return err
	}
	segment, err := f.store.Get(ctx, layout.SegmentKey(layout.SortableTime(f.head.End)))
	if err != nil {
		return err
	}
	if !segment[0].Exists() && time.Now().Unix() < f.head.Expires {
		return store.ErrTorn
	}
	events, err := Unpack(segment[0])
	if err != nil {
		return err
	}
	return f.finish(ctx, events)
}

// batch holds the items of the inbox that make one segment.
type batch struct {
	keys   []string
	events []*model.Event
	isFull bool
}

func nextBatch(items []table.Item) (next batch, err error) {
	bytes := 0
	for _, item := range items {
		var events []*model.Event
		if err := json.Unmarshal(item.Data, &events); err != nil {
			return next, fmt.Errorf("decode the events %s: %w", item.Sort, err)
		}
		bytes += len(item.Data)
		isLate := next.events != nil && events[0].CreatedAt.Sub(next.events[0].CreatedAt) > segmentSpan
		if isLate || (next.events != nil && bytes > segmentBytes) {
			next.isFull = true
			return next, nil
		}
		next.keys = append(next.keys, item.Sort)
		next.events = append(next.events, events...)
		if len(next.events) >= segmentEvents || bytes > segmentBytes {
			next.isFull = true
			return next, nil
		}
	}
	next.isFull = next.events != nil && time.Since(next.events[0].CreatedAt) > segmentSpan
	return next, nil
}

// add gives the events their places, and files them as a segment. One that has committed after a later one was
// filed takes a time just behind that one's.
func (f *filer) add(ctx context.Context, next batch) error {
	end := f.head.End
	for _, e := range next.events {
		if !e.CreatedAt.After(end) {
			e.CreatedAt = end.Add(time.Microsecond)
		}
		end = e.CreatedAt
		e.UpdatedAt = end
		e.ID = layout.SortableTime(end) + "-" + e.ID
	}
	added := head{
		End:     end,
		Count:   f.head.Count + len(next.events),
		Keys:    next.keys,
		Expires: end.Add(f.store.EventLife).Unix() + 1,
	}
	segment := table.Item{
		Key:     layout.SegmentKey(layout.SortableTime(end)),
		Data:    pack(next.events),
		Expires: added.Expires,
	}
	err := f.store.Do(ctx, added.replacing(f.head), table.Action{Item: segment})
	if err != nil {
		return err
	}
	f.head = added
	f.hasAdded = true
	return f.finish(ctx, next.events)
}

// finish writes the entries of the latest segment, and only then takes its events out of the inbox.
func (f *filer) finish(ctx context.Context, events []*model.Event) error {
	if err := f.store.WriteLoose(ctx, f.head.entriesOf(events)); err != nil {
		return err
	}
	var deletes []table.Action
	for _, sort := range f.head.Keys {
		key := table.Key{Partition: layout.InboxPartition, Sort: sort}
		deletes = append(deletes, table.Action{Verb: table.Delete, Item: table.Item{Key: key}})
	}
	return f.store.WriteLoose(ctx, deletes)
}
