package bolt

import (
	"errors"
	"hash/crc64"

	"go.etcd.io/bbolt"
)

// bbolt has no checksum of its pages, so a changed byte or a copy made of several moments could pass for
// whole. Each bucket therefore keeps the sum of a hash of all its entries, in the number that bbolt calls its
// sequence. A bucket from before format 3 has zero there.

// emptySum is the checksum of a bucket without entries.
const emptySum = 0x5345525649434553

var crcTable = crc64.MakeTable(crc64.ECMA)

func hashOf(key, value []byte) uint64 {
	return crc64.Update(crc64.Checksum(key, crcTable)+uint64(len(key)), crcTable, value)
}

// summed is a bucket whose writes keep its checksum.
type summed struct{ bucket *bbolt.Bucket }

func (s summed) put(key, value []byte) error {
	sum := s.sumWithout(key) + hashOf(key, value)
	return errors.Join(s.bucket.Put(key, value), s.bucket.SetSequence(sum))
}

func (s summed) delete(key []byte) error {
	sum := s.sumWithout(key)
	return errors.Join(s.bucket.Delete(key), s.bucket.SetSequence(sum))
}

// sumWithout seeks, because Get cannot tell an entry without a value from none.
func (s summed) sumWithout(key []byte) uint64 {
	if found, value := s.bucket.Cursor().Seek(key); string(found) == string(key) {
		return s.bucket.Sequence() - hashOf(key, value)
	}
	return s.bucket.Sequence()
}

// createSummed makes a bucket if there is none, and gives it a checksum if it has none.
func createSummed(tx *bbolt.Tx, name []byte) error {
	bucket, err := tx.CreateBucketIfNotExists(name)
	if err != nil || bucket.Sequence() != 0 {
		return err
	}
	var sum uint64 = emptySum
	err = bucket.ForEach(func(key, value []byte) error {
		sum += hashOf(key, value)
		return nil
	})
	return errors.Join(err, bucket.SetSequence(sum))
}
