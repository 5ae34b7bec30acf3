package bolt

import (
	"context"
	"fmt"
	"os"
	"sync"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
)

// keepTrimmed hands the file's pages back to the system whenever they are many. bbolt maps the whole file, and
// each page that it has looked at would otherwise count as the process's memory for good.
func keepTrimmed(db *bbolt.DB) (stop func()) {
	const mostBytes, interval = 40 << 20, 2 * time.Millisecond
	ctx, cancel := context.WithCancel(context.Background())
	var watch sync.WaitGroup
	watch.Go(func() {
		for ctx.Err() == nil {
			time.Sleep(interval)
			if mappedBytes() > mostBytes {
				// This only saves memory, so a failure is ignored.
				_ = db.View(forgetPages)
			}
		}
	})
	return func() {
		cancel()
		watch.Wait()
	}
}

// mappedBytes returns how much of all mapped files is in the process's memory, or zero if it cannot tell.
func mappedBytes() int {
	var size, resident, fromFiles int
	// Both errors leave the count at zero.
	text, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(text), &size, &resident, &fromFiles)
	return fromFiles * os.Getpagesize()
}

// forgetPages takes the file out of the process's memory. The next look at a page brings it back from the
// system's cache. The transaction keeps the mapping where it is meanwhile.
func forgetPages(tx *bbolt.Tx) error {
	address := tx.DB().Info().Data
	_, _, failure := syscall.Syscall(syscall.SYS_MADVISE, address, uintptr(tx.Size()), syscall.MADV_DONTNEED)
	if failure != 0 {
		return failure
	}
	return nil
}
