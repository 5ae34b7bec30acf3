// Package brokers serves /v1/service_brokers.
package brokers

import (
	"cmp"
	"context"
	"encoding/json"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/rest"
	"servicemanager/shared/web"
)

type api struct {
	engine   *lifecycle.Engine
	resource rest.Resource
}

// Routes returns the function's routes.
func Routes(engine *lifecycle.Engine) []web.Route {
	resource := rest.Resource{Engine: engine, Kind: model.Brokers}
	a := api{engine: engine, resource: resource}
	routes := resource.Collection(resource.Post(a.create, "dry_run"), resource.Patch(a.patch, "dry_run", "prune"))
	return append(routes, resource.DeleteByQuery())
}

// fields holds what the bodies of a create and of a patch have in common.
type fields struct {
	Name          model.Optional[string]          `json:"name"`
	Description   model.Optional[string]          `json:"description"`
	URL           model.Optional[string]          `json:"broker_url"`
	Credentials   model.Optional[osb.Credentials] `json:"credentials"`
	CACertificate model.Optional[string]          `json:"ca_certificate"`
	APIVersion    model.Optional[string]          `json:"api_version"`
	Metadata      model.Optional[json.RawMessage] `json:"metadata"`
	PublicPlans   model.Optional[bool]            `json:"public_plans"`
	Slow          model.Optional[bool]            `json:"slow"`

	CheckParameters     model.Optional[*bool]           `json:"check_parameters"`
	GoneOn404           model.Optional[bool]            `json:"gone_on_404"`
	DefaultBindResource model.Optional[json.RawMessage] `json:"default_bind_resource"`
	AllowHTTP           model.Optional[bool]            `json:"allow_http"`
}

func (f fields) toPatch(labels []model.LabelChange) catalog.BrokerPatch {
	// A null puts check_parameters back to its default, which is true.
	skipsCheck := f.CheckParameters.Value != nil && !*f.CheckParameters.Value
	return catalog.BrokerPatch{
		Name:          f.Name,
		Description:   f.Description,
		URL:           f.URL,
		Credentials:   f.Credentials,
		CACertificate: f.CACertificate,
		APIVersion:    f.APIVersion,
		Metadata:      f.Metadata,
		PublicPlans:   f.PublicPlans,
		Slow:          f.Slow,
		Labels:        labels,

		SkipParameterCheck:  model.Optional[bool]{Set: f.CheckParameters.Set, Value: skipsCheck},
		GoneOn404:           f.GoneOn404,
		DefaultBindResource: f.DefaultBindResource,
		AllowHTTP:           f.AllowHTTP,
	}
}

type createBody struct {
	rest.Create
	fields
}

func (a api) create(ctx context.Context, r *web.Request) (web.Response, error) {
	dryRun, flagErr := r.Flag("dry_run")
	body, err := rest.Creating[createBody](a.resource, r)
	if err := cmp.Or(flagErr, err, model.CheckID(body.ID)); err != nil {
		return web.Response{}, err
	}
	patch := body.toPatch(body.Labels.Changes())
	if dryRun {
		return a.preview(ctx, &model.Broker{Meta: a.engine.Store.NewMeta(body.ID)}, patch)
	}
	return a.resource.Run(ctx, r, func() (*model.Operation, error) {
		return a.engine.Catalog.CreateBroker(ctx, body.ID, patch)
	})
}

type patchBody struct {
	rest.Patch
	fields
}

func (a api) patch(ctx context.Context, r *web.Request) (web.Response, error) {
	dryRun, dryRunErr := r.Flag("dry_run")
	prune, pruneErr := r.Flag("prune")
	broker, body, err := rest.Patching[*model.Broker, patchBody](ctx, a.resource, r)
	if err := cmp.Or(dryRunErr, pruneErr, err); err != nil {
		return web.Response{}, err
	}
	patch := body.toPatch(body.Labels)
	patch.Prune = prune
	if dryRun {
		return a.preview(ctx, broker, patch)
	}
	return a.resource.Run(ctx, r, func() (*model.Operation, error) {
		return a.engine.Catalog.UpdateBroker(ctx, broker, patch)
	})
}
