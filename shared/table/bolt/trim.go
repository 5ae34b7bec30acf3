package bolt

import (
	"sync/atomic"

	"go.etcd.io/bbolt"
)

// trimmer hands the file's pages back to the system from time to time. bbolt maps the whole file, and each page
// that it has looked at would otherwise count as the process's memory for good. A nil trimmer does nothing.
type trimmer struct{ weight atomic.Int64 }

// A key that is looked up may bring in 64 KiB, as the system maps a page's neighbours with it. Keys
// that are read in order share their pages.
const (
	lookUpWeight = 16
	trimAtWeight = 2000 * lookUpWeight
)

// note counts keys that are looked up or written.
func (t *trimmer) note(tx *bbolt.Tx, keys int) { t.add(tx, int64(keys)*lookUpWeight) }

// noteInOrder counts a key that follows the one before.
func (t *trimmer) noteInOrder(tx *bbolt.Tx) { t.add(tx, 1) }

// add takes a transaction, because that keeps the mapping where it is.
func (t *trimmer) add(tx *bbolt.Tx, weight int64) {
	if t != nil && t.weight.Add(weight) >= trimAtWeight {
		t.weight.Store(0)
		forgetPages(tx.DB().Info().Data, tx.Size())
	}
}
