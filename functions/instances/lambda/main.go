// Command lambda is the bootstrap of the instances function.
package main

import (
	"servicemanager/functions/instances"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("instances", instances.Routes) }
