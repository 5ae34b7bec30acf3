// Command lambda is the bootstrap of the visibilities function.
package main

import (
	"servicemanager/functions/visibilities"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("visibilities", visibilities.Routes) }
