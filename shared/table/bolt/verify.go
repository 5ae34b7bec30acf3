package bolt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io/fs"
	"os"
	"runtime/debug"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// verify reads all of an existing file, and changes nothing. It must come before the file is opened for
// writing, because bbolt then reads it in a goroutine of its own, where damage would end the process.
func verify(path string, trim trimming) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || (err == nil && info.Size() == 0) {
		return nil
	}
	if err != nil {
		return err
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true, Timeout: lockTimeout})
	if _, notOpened := errors.AsType[*fs.PathError](err); notOpened || errors.Is(err, bolterrors.ErrTimeout) {
		return explainOpen(path, err)
	}
	if err == nil {
		stopTrimming := trim(db)
		err = db.View(func(tx *bbolt.Tx) error { return readAll(tx, info.Size()) })
		if err == nil {
			err = checkHeads(path, db.Info().PageSize)
		}
		stopTrimming()
		err = errors.Join(err, db.Close())
	}
	if err != nil {
		return fmt.Errorf("%s is damaged (%w), and was left as it is: "+
			"restore it from a backup, or delete its whole directory to start afresh", path, err)
	}
	return nil
}

func readAll(tx *bbolt.Tx, fileSize int64) (err error) {
	if tx.Size() > fileSize {
		return fmt.Errorf("it ends after %d of its %d bytes", fileSize, tx.Size())
	}
	// A damaged page makes bbolt panic, or read memory that is not mapped.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = errors.New("a page cannot be read")
		}
	}()
	if isBlank(tx) {
		return errors.New("it has been written to, and holds nothing")
	}
	return tx.ForEach(func(name []byte, bucket *bbolt.Bucket) error {
		isOurs := bytes.Equal(name, itemsBucket) || bytes.Equal(name, expiryBucket)
		if !isOurs || bucket == nil {
			return errors.New("it holds something other than a table")
		}
		return readBucket(bucket, bytes.Equal(name, itemsBucket))
	})
}

// isBlank finds a file whose first page leads to none of the data, as in a copy that was made during writes.
func isBlank(tx *bbolt.Tx) bool {
	// bbolt begins a file with the transactions 0 and 1. The next one makes the buckets.
	const makesBuckets = 2
	items := tx.Bucket(itemsBucket)
	if items == nil || tx.Bucket(expiryBucket) == nil {
		return tx.ID() >= makesBuckets
	}
	first, _ := items.Cursor().First()
	return first == nil && items.Sequence() == 0 && tx.ID() > makesBuckets
}

// checkHeads checks the two pages that name the latest commit and the one before it. bbolt would pass over
// a damaged one in silence, and so could lose the latest commit. Each ends in the FNV-1a hash of its fields.
func checkHeads(path string, pageSize int) error {
	const pageHeaderBytes, fieldBytes, hashBytes = 16, 56, 8
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	head := make([]byte, fieldBytes+hashBytes)
	for page := range 2 {
		if _, err := file.ReadAt(head, int64(page*pageSize+pageHeaderBytes)); err != nil {
			return err
		}
		hash := fnv.New64a()
		hash.Write(head[:fieldBytes])
		if hash.Sum64() != binary.NativeEndian.Uint64(head[fieldBytes:]) {
			return errors.New("one of its first two pages has been changed")
		}
	}
	return nil
}

// readBucket visits the keys in order, and also looks each one up, which reads the pages that lead to it.
func readBucket(bucket *bbolt.Bucket, holdsItems bool) error {
	var previous []byte
	var sum uint64 = emptySum
	seeker := bucket.Cursor()
	err := bucket.ForEach(func(key, value []byte) error {
		found, _ := seeker.Seek(key)
		if bytes.Compare(previous, key) >= 0 || !bytes.Equal(found, key) {
			return errors.New("its keys are out of order")
		}
		previous = key
		sum += hashOf(key, value)
		if !holdsItems {
			return nil
		}
		_, err := decodeItem(decodeKey(key), value)
		return err
	})
	if err == nil && bucket.Sequence() != 0 && bucket.Sequence() != sum {
		return errors.New("its records do not match their checksum")
	}
	return err
}
