//go:build !linux

package bolt

// forgetPages leaves it to the system, which takes a file's pages back when it needs the memory.
func forgetPages(uintptr, int64) {}
