// Command lambda is the bootstrap of the tenants function.
package main

import (
	"servicemanager/functions/tenants"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("tenants", tenants.Routes) }
