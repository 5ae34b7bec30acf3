package operation

import (
	"context"
	"errors"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/migrate"
	"servicemanager/shared/store/trail"
	"servicemanager/shared/telemetry"
)

// Swept is what one sweep did.
type Swept struct {
	Restarted int `json:"restarted"`
	Purged    int `json:"purged"`
}

// choreTime is how long a sweep purges and migrates at most. It is less than the minute until the next one.
const choreTime = 45 * time.Second

// Sweep restarts the operations that are overdue by more than a sweep interval, since their executions
// must have died or never begun. It also hands out brokers' places, files events, removes expired
// operations, and migrates data of an older format.
func (r *Runner) Sweep(ctx context.Context) (Swept, error) {
	choresEnd := timeToStop(ctx, choreTime)
	queueErr := r.sweepQueues(ctx)
	restarted, restartErr := r.restartOverdue(ctx)
	gaugeErr := r.reportGauges(ctx)
	purged, purgeErr := r.fileAndPurge(ctx, choresEnd)
	migrateErr := r.migrate(ctx, choresEnd)
	err := errors.Join(queueErr, restartErr, gaugeErr, purgeErr, migrateErr)
	return Swept{Restarted: restarted, Purged: purged}, err
}

// timeToStop is when work that may take so long should begin nothing new. It leaves
// a tenth of the invocation for what has been begun, and for the rest of the sweep.
func timeToStop(ctx context.Context, longest time.Duration) time.Time {
	if deadline, ok := ctx.Deadline(); ok {
		longest = min(longest, time.Until(deadline)*9/10)
	}
	return time.Now().Add(longest)
}

func (r *Runner) fileAndPurge(ctx context.Context, until time.Time) (purged int, err error) {
	const batchSize = 200
	// Filing comes first, because it adds entries for operations.
	if isFiled, err := trail.FileFull(ctx, r.Store, until); err != nil || !isFiled {
		return 0, err
	}
	for {
		found, err := r.Store.PurgeExpired(ctx, batchSize)
		purged += found
		if err != nil || found < batchSize || time.Now().After(until) {
			return purged, err
		}
	}
}

func (r *Runner) migrate(ctx context.Context, until time.Time) error {
	progress, changed, err := migrate.Run(ctx, r.Store, r.Settings.UpgradeGrace, until)
	if changed {
		r.Log.InfoContext(ctx, "migration", "format", layout.Format, "status", progress.Stage,
			"examined", progress.Examined, "total", progress.Total)
	}
	return err
}

// reportGauges counts the orphans and the bindings that are due for renewal, if metrics are on.
func (r *Runner) reportGauges(ctx context.Context) error {
	if r.Settings.MetricsNamespace == "" {
		return nil
	}
	orphans := 0
	for _, kind := range []model.Kind{model.Instances, model.Bindings} {
		ids, err := r.Store.ChildIDs(ctx, layout.Children{Kind: kind, Field: "orphan", Value: "true"}, store.ReadBound)
		if err != nil {
			return err
		}
		orphans += len(ids)
	}
	r.Metrics.Put(ctx, telemetry.OpenOrphans, float64(orphans))
	due, err := r.Store.RenewalsDue(ctx)
	if err != nil {
		return err
	}
	r.Metrics.Put(ctx, telemetry.BindingsDue, float64(due))
	return nil
}
