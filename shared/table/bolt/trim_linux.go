package bolt

import "syscall"

// forgetPages takes a part of a file's mapping out of the process's memory. The next look brings it back.
func forgetPages(address uintptr, size int64) {
	// This only saves memory, so a failure is ignored.
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, address, uintptr(size), syscall.MADV_DONTNEED)
}
