// Package lifecycle makes every change. It records an operation, and then takes the steps that
// finish it. Any step may run twice, or die at any point.
//
// The Engine only hands each call on. The work is done by the packages below internal/, which
// docs/architecture.md calls rooms. rooms.go gives each room what it uses, and steps.go says
// which room takes the step of each phase.
package lifecycle

import (
	"context"
	"log/slog"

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

// Engine is safe for concurrent use. A method that takes an entity expects it as the caller
// read it, and leaves it as it was last written.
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

// Relabel changes the labels of an entity of any kind, and calls no broker.
func (e *Engine) Relabel(ctx context.Context, entity model.Entity, labels []model.LabelChange) error {
	return e.operations().Edit(ctx, entity, labels, func(operation.Tx) error { return nil })
}
