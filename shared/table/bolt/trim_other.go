//go:build !linux

package bolt

import "go.etcd.io/bbolt"

// keepTrimmed leaves it to the system, which takes a file's pages back when it needs the memory.
func keepTrimmed(db *bbolt.DB) (stop func()) { return keepAll(db) }
