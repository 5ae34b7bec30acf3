// Command lambda is the bootstrap of the sweeper function.
package main

import (
	"context"
	"os"

	"servicemanager/functions/sweeper"
	"servicemanager/shared/cloud/backend"
	"servicemanager/shared/cloud/eventbus"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
)

func main() {
	backend.Run("sweeper", func(engine *lifecycle.Engine) func(context.Context) (operation.Swept, error) {
		name := os.Getenv("SM_EVENT_BUS")
		if name == "" {
			return sweeper.Handler(engine, nil)
		}
		config := backend.Config("sweeper", os.Getenv)
		return sweeper.Handler(engine, eventbus.New(config, name, os.Getenv("SM_STACK_ID")))
	})
}
