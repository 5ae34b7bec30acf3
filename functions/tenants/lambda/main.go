// Command lambda is the bootstrap of the tenants function.
package main

import (
	"servicemanager/functions/tenants"
	"servicemanager/shared/cloud"
)

func main() { cloud.Serve("tenants", tenants.Routes) }
