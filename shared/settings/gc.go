package settings

import (
	"os"
	"runtime/debug"
)

// memoryGoal leaves room for the program's own code within 128 MB.
const memoryGoal = 88 << 20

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
