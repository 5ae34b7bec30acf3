package settings

import (
	"os"
	"runtime/debug"
)

// memoryGoal leaves room within 128 MB for the program's own code, and for what is allocated during a collection.
const memoryGoal = 64 << 20

// CollectLessOften trades some memory for time, unless GOGC is set. The live heap is so small that, by
// default, the garbage collector would run every few list requests. After a large request it does run
// sooner, so that garbage does not take the process past memoryGoal, unless GOMEMLIMIT is set.
func CollectLessOften() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(300)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryGoal)
	}
}
