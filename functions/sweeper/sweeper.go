// Package sweeper restarts overdue operations on a schedule, and sends new events to a bus if there is one.
package sweeper

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/telemetry"
)

// Handler returns the function's handler. The bus may be nil.
func Handler(engine *lifecycle.Engine, bus Bus) func(context.Context) (operation.Swept, error) {
	return func(ctx context.Context) (operation.Swept, error) {
		// A long sweep must not hold the events up, nor a slow bus the sweep.
		var forwarding errgroup.Group
		if bus != nil {
			forwarding.Go(func() error { return forward(ctx, engine.Store, bus) })
		}
		swept, err := engine.Operations.Sweep(ctx)
		if notSent := forwarding.Wait(); notSent != nil {
			engine.Metrics.Put(ctx, telemetry.ForwardsFailed, 1)
			err = errors.Join(err, fmt.Errorf("send events to the bus: %w", notSent))
		}
		if err != nil {
			engine.Log.ErrorContext(ctx, "sweep failed", "error", err)
		}
		if swept != (operation.Swept{}) {
			engine.Log.InfoContext(ctx, "swept", "restarted", swept.Restarted, "purged", swept.Purged)
		}
		return swept, err
	}
}
