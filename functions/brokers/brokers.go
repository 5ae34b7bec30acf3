// Package brokers serves /v1/service_brokers.
package brokers

import (
	"cmp"
	"context"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/model"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type handlers struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Brokers}
	h := handlers{engine: engine, resource: resource}
	routes := resource.Collection(resource.Post(h.create, "dry_run"), resource.Patch(h.patch, "dry_run", "prune"))
	return append(routes, resource.DeleteByQuery())
}

type createBody struct {
	api.Create
	api.BrokerFields
}

func (h handlers) create(ctx context.Context, r *web.Request) (web.Response, error) {
	dryRun, flagErr := r.Flag("dry_run")
	body, err := rest.Creating[createBody](h.resource, r)
	if err := cmp.Or(flagErr, err, model.CheckID(body.ID)); err != nil {
		return web.Response{}, err
	}
	patch := catalog.BrokerPatch{BrokerFields: body.BrokerFields, Labels: body.Labels.Changes()}
	if dryRun {
		return h.preview(ctx, &model.Broker{Meta: h.engine.Store.NewMeta(body.ID)}, patch)
	}
	return h.resource.Run(ctx, r, func(ctx context.Context) (*model.Operation, error) {
		return h.engine.Catalog.CreateBroker(ctx, body.ID, patch)
	})
}

type patchBody struct {
	rest.Patch
	api.BrokerFields
}

func (h handlers) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	dryRun, dryRunErr := r.Flag("dry_run")
	prune, pruneErr := r.Flag("prune")
	broker, body, err := rest.Patching[*model.Broker, patchBody](ctx, h.resource, r)
	if err := cmp.Or(dryRunErr, pruneErr, err); err != nil {
		return web.Response{}, err
	}
	patch := catalog.BrokerPatch{BrokerFields: body.BrokerFields, Labels: body.Labels, Prune: prune}
	if dryRun {
		return h.preview(ctx, broker, patch)
	}
	return h.resource.Run(ctx, r, func(ctx context.Context) (*model.Operation, error) {
		return h.engine.Catalog.UpdateBroker(ctx, broker, patch)
	})
}
