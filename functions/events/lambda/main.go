// Command lambda is the bootstrap of the events function.
package main

import (
	"servicemanager/functions/events"
	"servicemanager/shared/cloud/backend"
)

func main() { backend.Serve("events", events.Routes) }
