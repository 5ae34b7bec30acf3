// Command lambda is the bootstrap of the bindings function.
package main

import (
	"servicemanager/functions/bindings"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("bindings", bindings.Routes) }
