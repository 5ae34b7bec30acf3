// Command lambda is the bootstrap of the worker function.
package main

import (
	"servicemanager/functions/worker"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Run("worker", worker.Handler) }
