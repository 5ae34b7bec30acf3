// Command lambda is the bootstrap of the osb function.
package main

import (
	"servicemanager/functions/osb"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("osb", osb.Routes) }
