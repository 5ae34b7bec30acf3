// Command lambda is the bootstrap of the platforms function.
package main

import (
	"servicemanager/functions/platforms"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("platforms", platforms.Routes) }
