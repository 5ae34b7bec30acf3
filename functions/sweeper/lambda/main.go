// Command lambda is the bootstrap of the sweeper function.
package main

import (
	"servicemanager/functions/sweeper"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Run("sweeper", sweeper.Handler) }
