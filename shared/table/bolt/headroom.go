package bolt

import "os"

// headroom keeps zeros written behind the file's last page. bbolt grows its file without giving it
// disk blocks, so nearly every commit would wait for the file system to record a new one.
type headroom struct {
	file *os.File
	// end is where the zeros end.
	end int64
}

// keepAhead takes the size of all the pages in use. The caller must hold the writing transaction,
// which has written nothing yet.
func (h *headroom) keepAhead(used int64) {
	const longestStep, block = 512 << 10, 4 << 10
	step := min(used/8, longestStep)
	if h.end-used >= step/4 {
		return
	}
	// Larger writes would make the kernel cache the file in larger pieces, which each commit then writes whole.
	zeros := make([]byte, block)
	for h.end = max(h.end, used); h.end < used+step; h.end += block {
		// This only saves time. If the disk is full, the commit that needs the room says so.
		if _, err := h.file.WriteAt(zeros, h.end); err != nil {
			return
		}
	}
}
