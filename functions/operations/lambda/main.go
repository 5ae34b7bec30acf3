// Command lambda is the bootstrap of the operations function.
package main

import (
	"servicemanager/functions/operations"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("operations", operations.Routes) }
