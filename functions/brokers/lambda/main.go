// Command lambda is the bootstrap of the brokers function.
package main

import (
	"servicemanager/functions/brokers"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("brokers", brokers.Routes) }
