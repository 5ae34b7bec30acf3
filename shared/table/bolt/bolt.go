// Package bolt is the table in one local file. A write is on disk when it returns.
package bolt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"servicemanager/shared/table"
)

var (
	itemsBucket = []byte("items")
	// expiryBucket lets purge find the expired items. Each of its keys is an expiry time followed by an item's key.
	expiryBucket = []byte("expiry")
)

// Table implements table.Table.
type Table struct {
	db *bbolt.DB
	// stopTrimming ends the watch that was started for the file.
	stopTrimming func()

	// committing is filled by the writer that commits the queue. It also guards the headroom.
	committing chan struct{}
	headroom   headroom
	queueMu    sync.Mutex
	// queue holds the writes that wait for the next commit.
	queue []*write
}

// lockTimeout is how long Open waits for another process to release the file.
const lockTimeout = time.Second

// Open opens or creates the file, and locks it so that no other process can open it. A file
// that is damaged is refused, and left as it is. An empty one is taken for a new one.
func Open(path string) (*Table, error) {
	// The free list is rebuilt at open, which saves writing it with every commit.
	return open(path, bbolt.Options{NoFreelistSync: true}, keepAll)
}

// OpenForImport is Open for a process that goes through a whole large file once. It keeps little of the file in
// memory. It also writes the free list, because rebuilding that after a crash would bring in all of the file.
func OpenForImport(path string) (*Table, error) { return open(path, bbolt.Options{}, keepTrimmed) }

// OpenToCheck is OpenForImport for an existing file, of which it changes not one byte. Every write fails.
func OpenToCheck(path string) (*Table, error) {
	return open(path, bbolt.Options{ReadOnly: true}, keepTrimmed)
}

// trimming starts to watch how much of a file is in memory, and returns what stops that before the file is closed.
type trimming func(*bbolt.DB) (stop func())

func keepAll(*bbolt.DB) (stop func()) { return func() {} }

func open(path string, options bbolt.Options, trim trimming) (*Table, error) {
	if err := verify(path, trim); err != nil {
		return nil, err
	}
	var file *os.File
	options.OpenFile = func(name string, flag int, mode os.FileMode) (_ *os.File, err error) {
		file, err = os.OpenFile(name, flag, mode)
		return file, err
	}
	options.Timeout = lockTimeout
	options.FreelistType = bbolt.FreelistMapType
	db, err := bbolt.Open(path, 0o600, &options)
	if err != nil {
		return nil, explainOpen(path, err)
	}
	if !options.ReadOnly {
		err = db.Update(createBuckets)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("prepare %s: %w", path, err), db.Close())
	}
	return &Table{
		db:           db,
		stopTrimming: trim(db),
		committing:   make(chan struct{}, 1),
		headroom:     headroom{file: file},
	}, nil
}

func createBuckets(tx *bbolt.Tx) error {
	return errors.Join(createSummed(tx, itemsBucket), createSummed(tx, expiryBucket))
}

// view is a reading transaction on the items. It does nothing in a file that a crash has left without its buckets.
func (t *Table) view(read func(items *bbolt.Bucket) error) error {
	return t.db.View(func(tx *bbolt.Tx) error {
		if items := tx.Bucket(itemsBucket); items != nil {
			return read(items)
		}
		return nil
	})
}

func explainOpen(path string, err error) error {
	if errors.Is(err, bolterrors.ErrTimeout) {
		return fmt.Errorf("%s is in use by another process: stop that smlocal or smimport first", path)
	}
	return fmt.Errorf("open %s: %w", path, err)
}

// IsNear tells the store that reads come from memory, so that it gains nothing by making them side by side.
func (t *Table) IsNear() bool { return true }

// Close releases the file.
func (t *Table) Close() error {
	t.stopTrimming()
	return t.db.Close()
}

// CopyTo writes the file as it is at one moment. Until it returns, a write that makes the file grow may have to wait.
func (t *Table) CopyTo(w io.Writer) error {
	return t.db.View(func(tx *bbolt.Tx) error {
		_, err := tx.WriteTo(w)
		return err
	})
}

// Get implements table.Table.
func (t *Table) Get(_ context.Context, keys ...table.Key) ([]table.Item, error) {
	if err := table.ValidateKeys(keys...); err != nil {
		return nil, err
	}
	items := make([]table.Item, len(keys))
	err := t.view(func(bucket *bbolt.Bucket) error {
		cursor := bucket.Cursor()
		now := time.Now()
		for i, key := range keys {
			item, err := read(cursor, key, now)
			if err != nil {
				return err
			}
			items[i] = item
		}
		return nil
	})
	return items, err
}

// read takes a cursor, because the bucket's own Get would make a new one for each key.
func read(cursor *bbolt.Cursor, key table.Key, now time.Time) (table.Item, error) {
	wanted := encodeKey(key)
	found, value := cursor.Seek(wanted)
	if !bytes.Equal(found, wanted) {
		return table.Item{}, nil
	}
	item, err := decodeItem(key, value)
	if err != nil || item.Expired(now) {
		return table.Item{}, err
	}
	return item, nil
}

// Query implements table.Table.
func (t *Table) Query(_ context.Context, r table.Range) ([]table.Item, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	result := table.Result{Range: r}
	err := t.view(func(bucket *bbolt.Bucket) error {
		prefix := encodeKey(table.Key{Partition: r.Partition})
		now := time.Now()
		cursor := bucket.Cursor()
		step := cursor.Next
		if r.Descending {
			step = cursor.Prev
		}
		for k, v := seekStart(cursor, r); bytes.HasPrefix(k, prefix); k, v = step() {
			key := table.Key{Partition: r.Partition, Sort: string(k[len(prefix):])}
			if !r.Holds(key.Sort) || result.Full() {
				break
			}
			item, err := decodeItem(key, v)
			if err != nil {
				return err
			}
			if !item.Expired(now) {
				result.Add(item)
			}
		}
		return nil
	})
	return result.Items, err
}

// seekStart moves the cursor to the first item that a read of the range would return, if there is one.
func seekStart(cursor *bbolt.Cursor, r table.Range) (key, value []byte) {
	if !r.Descending {
		return cursor.Seek(encodeKey(table.Key{Partition: r.Partition, Sort: r.From}))
	}
	end := encodeKey(table.Key{Partition: r.Partition, Sort: r.To})
	if r.To == "" {
		// The separator is the highest byte, so this sorts behind all of the partition.
		end = append(end, keySeparator)
	}
	key, value = cursor.Seek(end)
	switch {
	case key == nil:
		return cursor.Last()
	case bytes.Equal(key, end):
		return key, value
	}
	return cursor.Prev()
}

// Items returns everything stored, expired items too. It serves audits.
func (t *Table) Items() ([]table.Item, error) {
	var items []table.Item
	err := t.view(func(bucket *bbolt.Bucket) error {
		return bucket.ForEach(func(k, v []byte) error {
			item, err := decodeItem(decodeKey(k), v)
			items = append(items, item)
			return err
		})
	})
	return items, err
}
