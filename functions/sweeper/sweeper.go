// Package sweeper restarts overdue operations on a schedule.
package sweeper

import (
	"context"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
)

// Handler returns the function's handler.
func Handler(engine *lifecycle.Engine) func(context.Context) (operation.Swept, error) {
	return func(ctx context.Context) (operation.Swept, error) {
		swept, err := engine.Operations.Sweep(ctx)
		if err != nil {
			engine.Log.ErrorContext(ctx, "sweep failed", "error", err)
		}
		if swept != (operation.Swept{}) {
			engine.Log.InfoContext(ctx, "swept", "restarted", swept.Restarted, "purged", swept.Purged)
		}
		return swept, err
	}
}
