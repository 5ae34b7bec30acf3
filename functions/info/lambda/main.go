// Command lambda is the bootstrap of the info function.
package main

import (
	"servicemanager/functions/info"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("info", info.Routes) }
