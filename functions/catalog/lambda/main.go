// Command lambda is the bootstrap of the catalog function.
package main

import (
	"servicemanager/functions/catalog"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("catalog", catalog.Routes) }
