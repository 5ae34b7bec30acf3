// Package lifecycle puts the engine together. The engine makes every change: it records an operation, and then
// takes the steps that finish it. Any step may run twice, or die at any point.
//
// The work is done by the packages below this one, none of which knows the Engine. This package has only what
// spans them: the wiring, the table from phase to step, cancel and retry.
package lifecycle

import (
	"cmp"
	"log/slog"

	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/platform"
	"servicemanager/shared/lifecycle/provision"
	"servicemanager/shared/lifecycle/proxy"
	"servicemanager/shared/lifecycle/removal"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/lifecycle/send"
	"servicemanager/shared/lifecycle/tenant"
	"servicemanager/shared/osb"
	"servicemanager/shared/settings"
	"servicemanager/shared/store"
	"servicemanager/shared/telemetry"
	"servicemanager/shared/vault"
)

// Config holds what a runtime gives the engine.
type Config struct {
	Store    *store.Store
	Vault    *vault.Vault
	Brokers  osb.Caller
	Workflow operation.Workflow
	Settings settings.Settings
	Log      *slog.Logger
	Metrics  telemetry.Metrics
}

// Engine is safe for concurrent use. A method of its parts that takes an entity expects it as the caller
// read it, and leaves it as it was last written.
type Engine struct {
	// Config is for reading. The parts keep what they were built with.
	Config

	Operations  *operation.Runner
	Catalog     catalog.Registry
	Platforms   platform.Registry
	Tenants     tenant.Registry
	Provisioner provision.Provisioner
	Sender      send.Sender
	Proxy       proxy.Proxy
	Remover     removal.Remover
	Disclosures *resource.Disclosures

	tracker tracking.Tracker
}

// New builds every part of the engine, from the bottom up.
func New(c Config) *Engine {
	e := &Engine{Config: c}
	c.Store.EventLife = cmp.Or(c.Settings.EventLife, c.Store.EventLife)
	e.Operations = &operation.Runner{
		Store:     c.Store,
		Vault:     c.Vault,
		Workflow:  c.Workflow,
		Settings:  &e.Settings,
		Log:       c.Log,
		Metrics:   c.Metrics,
		StepFor:   e.stepFor,
		IsPassive: tracking.WaitsForPlatform,
	}
	brokers := &brokercall.Client{
		Store:      c.Store,
		Vault:      c.Vault,
		Operations: e.Operations,
		Caller:     c.Brokers,
		Log:        c.Log,
		Metrics:    c.Metrics,
		Timeout:    c.Settings.BrokerTimeout,
	}
	e.tracker = tracking.Tracker{Store: c.Store, Vault: c.Vault, Settings: &e.Settings}
	e.Catalog = catalog.Registry{
		Store:      c.Store,
		Vault:      c.Vault,
		Operations: e.Operations,
		Brokers:    brokers,
		Cache:      &catalog.Cache{},
		Log:        c.Log,
	}
	e.Platforms = platform.Registry{Store: c.Store, Operations: e.Operations}
	e.Tenants = tenant.Registry{Store: c.Store, Operations: e.Operations}
	e.Sender = send.Sender{
		Store:          c.Store,
		Vault:          c.Vault,
		Operations:     e.Operations,
		Brokers:        brokers,
		Log:            c.Log,
		RefreshCatalog: e.Catalog.Refresh,
	}
	e.Provisioner = provision.Provisioner{
		Store:           c.Store,
		Vault:           c.Vault,
		Operations:      e.Operations,
		PlanPaths:       &provision.PlanPaths{},
		WholeParameters: e.Sender.WholeParameters,
	}
	e.Disclosures = &resource.Disclosures{Store: c.Store}
	e.Proxy = proxy.Proxy{
		Disclosures: e.Disclosures,
		Store:       c.Store,
		Vault:       c.Vault,
		Operations:  e.Operations,
		Brokers:     brokers,
		Tracker:     e.tracker,
		Log:         c.Log,
	}
	e.Remover = removal.Remover{Store: c.Store, Operations: e.Operations, Tracker: e.tracker, Tenants: e.Tenants}
	return e
}
