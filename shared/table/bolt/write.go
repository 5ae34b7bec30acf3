package bolt

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"time"

	"go.etcd.io/bbolt"

	"servicemanager/shared/table"
)

// purgePerCommit bounds the expired items that one commit removes.
const purgePerCommit = 64

type write struct {
	actions []table.Action
	// done is closed once err is the outcome.
	done chan struct{}
	err  error
}

// Write implements table.Table. Writes that arrive during a commit share the
// next one. It does not use bbolt's own Batch, which would delay a lone writer
// in case others arrive.
func (t *Table) Write(_ context.Context, actions ...table.Action) error {
	if err := table.ValidateWrite(actions); err != nil {
		return err
	}
	own := &write{actions: actions, done: make(chan struct{})}
	t.queueMu.Lock()
	t.queue = append(t.queue, own)
	t.queueMu.Unlock()

	// A writer whose commit is over does not wait for the next one, as it would for a mutex.
	select {
	case <-own.done:
	case t.committing <- struct{}{}:
		t.commitQueue()
		<-t.committing
	}
	return own.err
}

func (t *Table) commitQueue() {
	t.queueMu.Lock()
	group := t.queue
	t.queue = nil
	t.queueMu.Unlock()
	if len(group) == 0 {
		return
	}
	err := t.db.Update(func(tx *bbolt.Tx) error {
		t.headroom.keepAhead(tx.Size())
		now := time.Now()
		for _, w := range group {
			if err := w.apply(tx, now); err != nil {
				return err
			}
		}
		return purge(tx, now)
	})
	for _, w := range group {
		if err != nil {
			w.err = err
		}
		close(w.done)
	}
}

// apply makes one write of a group. It keeps a failed condition in w.err and does
// not return it, because a returned error would roll back the other writes as well.
func (w *write) apply(tx *bbolt.Tx, now time.Time) error {
	items := tx.Bucket(itemsBucket)
	var err error
	var writes []table.Action
	cursor := items.Cursor()
	writes, w.err = table.Resolve(w.actions, func(key table.Key) table.Item {
		item, readErr := read(cursor, key, now)
		err = errors.Join(err, readErr)
		return item
	})
	for _, a := range writes {
		key := encodeKey(a.Item.Key)
		if a.Verb == table.Delete {
			err = errors.Join(err, summed{items}.delete(key))
			continue
		}
		err = errors.Join(err, summed{items}.put(key, encodeItem(a.Item)))
		if a.Item.Expires != 0 {
			entry := append(encodeTime(a.Item.Expires), key...)
			err = errors.Join(err, summed{tx.Bucket(expiryBucket)}.put(entry, nil))
		}
	}
	return err
}

func encodeTime(unix int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(unix)) }

// purge removes expired items, as DynamoDB's TTL does.
func purge(tx *bbolt.Tx, now time.Time) error {
	items := tx.Bucket(itemsBucket)
	cursor := tx.Bucket(expiryBucket).Cursor()
	limit := encodeTime(now.Unix())
	for range purgePerCommit {
		entry, _ := cursor.First()
		if entry == nil || bytes.Compare(entry, limit) > 0 {
			break
		}
		key := entry[len(limit):]
		// The item may have been written again since, with a later expiry or none. Then it must stay.
		item, err := read(items.Cursor(), decodeKey(key), now)
		if err == nil && !item.Exists() {
			err = summed{items}.delete(key)
		}
		err = errors.Join(err, summed{cursor.Bucket()}.delete(entry))
		if err != nil {
			return err
		}
	}
	return nil
}
