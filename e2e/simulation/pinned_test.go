package simulation_test

import (
	"context"
	"fmt"
	"sync/atomic"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/platform"
	"servicemanager/shared/model"
)

// patchOneVersionTwice is two admins who have read one version of a platform, and each patch it with If-Match.
func (a actor) patchOneVersionTwice() {
	a.pause()
	read, found := find[*model.Platform](a.world, pick(a, platformIDs...))
	if !found || a.dice.IntN(3) > 0 {
		return
	}
	var accepted atomic.Int32
	patch := func(a actor) {
		own := *read
		own.IsPinned = true
		err := a.request("pinned patch", func(ctx context.Context) error {
			_, err := a.engine.Platforms.Update(ctx, &own, platform.Patch{PlatformFields: api.PlatformFields{Description: model.Some(fmt.Sprint(a.dice.Uint32()))}}, platform.Renewal{})
			return err
		})
		if err == nil {
			accepted.Add(1)
		}
	}
	if a.race(patch, patch); accepted.Load() > 1 {
		a.violate("two patches of one version were both accepted")
	}
}
