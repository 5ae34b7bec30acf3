package bolt

import (
	"bytes"
	"errors"
	"fmt"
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
		stopTrimming()
		err = errors.Join(err, db.Close())
	}
	if err != nil {
		return fmt.Errorf("%s is damaged (%w), and was left as it is: restore it from a backup", path, err)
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
	return tx.ForEach(func(name []byte, bucket *bbolt.Bucket) error {
		isOurs := bytes.Equal(name, itemsBucket) || bytes.Equal(name, expiryBucket)
		if !isOurs || bucket == nil {
			return errors.New("it holds something other than a table")
		}
		return readBucket(bucket, bytes.Equal(name, itemsBucket))
	})
}

// readBucket visits the keys in order, and also looks each one up, which reads the pages that lead to it.
func readBucket(bucket *bbolt.Bucket, holdsItems bool) error {
	var previous []byte
	seeker := bucket.Cursor()
	return bucket.ForEach(func(key, value []byte) error {
		found, _ := seeker.Seek(key)
		if bytes.Compare(previous, key) >= 0 || !bytes.Equal(found, key) {
			return errors.New("its keys are out of order")
		}
		previous = key
		if !holdsItems {
			return nil
		}
		_, err := decodeItem(decodeKey(key), value)
		return err
	})
}
