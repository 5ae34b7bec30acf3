package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/catalog"
	"servicemanager/shared/lifecycle/internal/importing"
	"servicemanager/shared/lifecycle/internal/operation"
	"servicemanager/shared/lifecycle/internal/platform"
	"servicemanager/shared/lifecycle/internal/provision"
	"servicemanager/shared/lifecycle/internal/proxy"
	"servicemanager/shared/lifecycle/internal/relay"
	"servicemanager/shared/lifecycle/internal/removal"
	"servicemanager/shared/lifecycle/internal/send"
	"servicemanager/shared/lifecycle/internal/tenant"
	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/model"
)

// An Engine is made as a struct literal, and its fields may be set one by one. So the rooms are
// put together for each call. They hold no state of their own, which makes that cheap.

func (e *Engine) operations() *operation.Runner {
	return &operation.Runner{
		Store:     e.Store,
		Workflow:  e.Workflow,
		Settings:  &e.Settings,
		Log:       e.Log,
		Metrics:   e.Metrics,
		Signals:   &e.signals,
		StepFor:   e.stepFor,
		IsPassive: tracking.WaitsForPlatform,
	}
}

func (e *Engine) platforms() platform.Registry {
	return platform.Registry{Store: e.Store, Operations: e.operations()}
}

func (e *Engine) tenants() tenant.Registry {
	return tenant.Registry{Store: e.Store, Operations: e.operations()}
}

func (e *Engine) brokerClient() *brokercall.Client {
	return &brokercall.Client{
		Store:      e.Store,
		Vault:      e.Vault,
		Operations: e.operations(),
		Caller:     e.Brokers,
		Log:        e.Log,
		Metrics:    e.Metrics,
		Timeout:    e.Settings.BrokerTimeout,
	}
}

func (e *Engine) catalogs() catalog.Registry {
	return catalog.Registry{
		Store:      e.Store,
		Vault:      e.Vault,
		Operations: e.operations(),
		Brokers:    e.brokerClient(),
		Cache:      &e.catalogCache,
		Log:        e.Log,
	}
}

func (e *Engine) importer() importing.Importer {
	return importing.Importer{Store: e.Store, Vault: e.Vault}
}

func (e *Engine) provisioner() provision.Provisioner {
	return provision.Provisioner{Store: e.Store, Vault: e.Vault, Operations: e.operations(), PlanPaths: &e.planPaths}
}

func (e *Engine) sender() send.Sender {
	return send.Sender{
		Store:      e.Store,
		Vault:      e.Vault,
		Operations: e.operations(),
		Brokers:    e.brokerClient(),
		Log:        e.Log,
		RefreshCatalog: func(ctx context.Context, broker *model.Broker) error {
			return e.catalogs().Refresh(ctx, broker)
		},
	}
}

func (e *Engine) tracker() tracking.Tracker {
	return tracking.Tracker{Store: e.Store, Vault: e.Vault, Settings: &e.Settings}
}

func (e *Engine) remover() removal.Remover {
	return removal.Remover{Store: e.Store, Operations: e.operations(), Tracker: e.tracker()}
}

func (e *Engine) proxy() proxy.Proxy {
	return proxy.Proxy{
		Store:      e.Store,
		Vault:      e.Vault,
		Operations: e.operations(),
		Brokers:    e.brokerClient(),
		Tracker:    e.tracker(),
		Log:        e.Log,
	}
}

func (e *Engine) relayWorker() relay.Worker {
	return relay.Worker{Brokers: e.brokerClient(), Tracker: e.tracker()}
}
