// Package lifecycle makes every change: it records an operation, and takes the
// steps that finish it. Any step may run twice, or die at any point.
// docs/operations.md describes the phases.
package lifecycle

import (
	"context"
	"log/slog"
	"time"

	"servicemanager/shared/lifecycle/internal/catalog"
	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/lifecycle/internal/provision"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
)

// Engine is safe for concurrent use. Its methods that take an entity expect it
// as the caller read it, and leave it as it was last written.
type Engine struct {
	Store    *store.Store
	Vault    *vault.Vault
	Brokers  osb.Caller
	Workflow Workflow
	Settings settings.Settings
	Log      *slog.Logger
	Metrics  telemetry.Metrics

	signals      operation.Signals
	catalogCache catalog.Cache
	planPaths    provision.PlanPaths
}

func runOf(op *model.Operation) Run {
	return Run{OperationID: op.ID, Generation: op.Work.Generation, Phase: op.Phase}
}

// launch hands an operation to the workflow. If that fails, the sweeper will.
func (e *Engine) launch(ctx context.Context, op *model.Operation) {
	if err := e.Workflow.Start(ctx, runOf(op)); err != nil {
		e.Log.WarnContext(ctx, "workflow not started", "operation", op.ID, "error", err)
	}
}

// drive takes the steps of an operation that needs no broker within the
// request, and launches it only if it would have to wait.
func (e *Engine) drive(ctx context.Context, op *model.Operation) {
	for time.Now().Before(e.deadline(ctx)) {
		next, err := e.Step(ctx, runOf(op))
		if err == nil && next.Phase == model.Done {
			return
		}
		if err != nil || next.Wait > 0 {
			break
		}
	}
	e.launch(ctx, op)
}

// deadline is the end of the request's response budget.
func (e *Engine) deadline(ctx context.Context) time.Time {
	received := telemetry.OriginOf(ctx).Received
	if received.IsZero() {
		received = time.Now()
	}
	return received.Add(e.Settings.ResponseBudget)
}

// maxPolling ends an asynchronous operation whose plan sets no shorter limit.
const maxPolling = 7 * 24 * time.Hour

// backoff is the wait after n earlier ones. By default it doubles from 2 s to
// a minute, and is five minutes after the first hour.
func (e *Engine) backoff(n int) time.Duration {
	if n > 60 {
		return 150 * e.Settings.PollInterval
	}
	return min(time.Duration(1)<<min(n, 5), 30) * e.Settings.PollInterval
}

// lease is a broker call, and time to record its outcome.
func (e *Engine) lease() time.Duration {
	return e.Settings.BrokerTimeout + max(e.Settings.BrokerTimeout/6, time.Second)
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
