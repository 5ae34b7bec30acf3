// Package sleep waits in a way that can be cancelled.
package sleep

import (
	"context"
	"time"
)

// For waits for the duration, or until the context ends. It reports whether the context is still live.
func For(ctx context.Context, d time.Duration) (goOn bool) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
