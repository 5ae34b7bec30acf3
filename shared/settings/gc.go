package settings

import (
	"os"
	"runtime/debug"
)

// CollectLessOften trades some memory for time, unless GOGC is set. The live heap
// is so small that, by default, the garbage collector would run every few list requests.
func CollectLessOften() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(300)
	}
}
