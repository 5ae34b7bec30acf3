// Package catalog registers brokers, keeps their offerings and plans in line with their
// catalogs, and keeps the visibilities of those plans.
//
// A broker's create or update has two steps. Fetch validates the catalog and stores it,
// and may fail. Apply writes the offerings and plans, and is repeated until it is done.
package catalog

import (
	"cmp"
	"context"
	"log/slog"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/internal/brokercall"
	"servicemanager/shared/lifecycle/internal/secret"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store"
	"servicemanager/shared/vault"
)

// Registry changes brokers, their catalogs and visibilities.
type Registry struct {
	Store      *store.Store
	Vault      *vault.Vault
	Operations *operation.Runner
	Brokers    *brokercall.Client
	Cache      *Cache
	Log        *slog.Logger
}

// BrokerPatch holds the fields of a broker to set, in a create too.
type BrokerPatch struct {
	api.BrokerFields
	Labels []model.LabelChange
	// Prune removes the plans that the catalog no longer lists, with all that an admin has given them.
	// One that has instances only loses its visibilities.
	Prune bool
	// RetryOf is the failure whose request this is, or nil.
	RetryOf *model.Operation
}

// PatchOf returns the patch that sends a failure's request again.
func PatchOf(request api.Request, failure *model.Operation) BrokerPatch {
	return BrokerPatch{
		BrokerFields: request.BrokerFields,
		Labels:       request.Labels.Changes,
		Prune:        request.Prune,
		RetryOf:      failure,
	}
}

// record saves a broker with the operation that carries out the patch. The ID is one that a create has chosen.
func (p BrokerPatch) record(tx operation.Tx, broker *model.Broker, op *model.Operation, id string) error {
	request := api.Request{
		ID:           id,
		BrokerFields: p.BrokerFields,
		Labels:       api.AskedLabels{Changes: p.Labels, OfCreate: op.Type == model.Create},
		Prune:        p.Prune,
	}
	err := cmp.Or(tx.Keep(broker, op, request), tx.Retries(p.RetryOf, op))
	tx.SaveWith(broker, op)
	return err
}

// CreateBroker records a broker and starts the operation that fetches its catalog.
func (r Registry) CreateBroker(ctx context.Context, id string, fields BrokerPatch) (*model.Operation, error) {
	var op *model.Operation
	err := r.Operations.Transact(ctx, func(tx operation.Tx) error {
		broker := &model.Broker{Meta: r.Store.NewMeta(id)}
		next, err := r.patched(ctx, broker, fields)
		if err := cmp.Or(err, tx.RequireFreeID(model.Brokers, id)); err != nil {
			return err
		}
		broker.BrokerSettings = next.BrokerSettings
		broker.Labels = next.Labels
		broker.Pending = next
		op = tx.Begin(broker, model.Create, model.CallBroker)
		return fields.record(tx, broker, op, id)
	})
	if err == nil {
		r.Operations.Start(ctx, op)
	}
	return op, err
}

// UpdateBroker starts a catalog refresh with the patched settings. The patch applies only if that succeeds.
// It may be the repair that the broker's waiting operations need, so they are then woken.
func (r Registry) UpdateBroker(ctx context.Context, broker *model.Broker, patch BrokerPatch) (*model.Operation, error) {
	if patch.setsOnlyCallLimit() {
		return r.setCallLimit(ctx, broker, patch)
	}
	var op *model.Operation
	err := r.Operations.Change(ctx, broker, func(tx operation.Tx) error {
		next, err := r.patched(ctx, broker, patch)
		if err != nil {
			return err
		}
		if err := endAutomaticRefresh(tx, broker); err != nil {
			return err
		}
		broker.Pending = next
		op = tx.Begin(broker, model.Update, model.CallBroker)
		op.Work.WakesOthers = true
		op.Work.Prune = patch.Prune
		op.Work.PublishesAll = patch.PublicPlans.Value
		return patch.record(tx, broker, op, "")
	})
	if err == nil {
		r.Operations.Start(ctx, op)
	}
	return op, err
}

// endAutomaticRefresh makes room for an admin's patch. It refuses the patch if anything else locks the broker.
func endAutomaticRefresh(tx operation.Tx, broker *model.Broker) error {
	if !broker.Locked() {
		return nil
	}
	running, err := tx.Running(broker)
	if err != nil {
		return err
	}
	if !running.GivesWay() {
		return operation.RequireIdle(broker)
	}
	tx.Supersede(broker, running)
	return nil
}

// patched validates a patch, and returns the broker's settings and labels as they would be after it.
func (r Registry) patched(ctx context.Context, broker *model.Broker, patch BrokerPatch) (*model.BrokerChange, error) {
	labels, err := broker.Labels.Apply(patch.Labels)
	if err != nil {
		return nil, err
	}
	next := &model.BrokerChange{BrokerSettings: broker.BrokerSettings, Labels: labels}
	if err := patch.apply(&next.BrokerSettings); err != nil {
		return nil, err
	}
	if patch.Credentials.Set || !broker.Exists() {
		credentials := patch.Credentials.Value
		if err := credentials.Check(); err != nil {
			return nil, err
		}
		next.Credentials, err = secret.SealJSON(ctx, r.Vault, vault.At(broker, secret.Credentials), credentials)
		return next, err
	}
	if !osb.IsSameURL(next.URL, broker.URL) {
		return nil, model.Invalid(
			"Changing broker_url needs the credentials again, so that they cannot be sent elsewhere.")
	}
	return next, nil
}

// apply sets every field but the labels and the credentials, and validates the result.
func (p BrokerPatch) apply(s *model.BrokerSettings) error {
	before := *s
	s.AllowHTTP = osb.AllowsHTTP(s)
	p.AllowHTTP.Apply(&s.AllowHTTP)
	p.Name.Apply(&s.Name)
	p.Description.Apply(&s.Description)
	p.URL.Apply(&s.URL)
	p.CACertificate.Apply(&s.CACertificate)
	p.APIVersion.Apply(&s.APIVersion)
	p.Metadata.Apply(&s.Metadata)
	p.PublicPlans.Apply(&s.PublicPlans)
	p.Slow.Apply(&s.Slow)
	if checks := p.CheckParameters; checks.Set {
		s.SkipParameterCheck = checks.Value != nil && !*checks.Value
	}
	p.GoneOn404.Apply(&s.GoneOn404)
	p.DefaultBindResource.Apply(&s.DefaultBindResource)
	s.DefaultBindResource = model.NullToNil(s.DefaultBindResource)
	s.APIVersion = cmp.Or(s.APIVersion, osb.Versions[0])
	s.Metadata = model.NullToNil(s.Metadata)
	// An imported URL may be one that we would refuse, and that must not stand in the way of every patch.
	if s.URL == "" || s.URL != before.URL {
		if err := osb.CheckURL(s.URL); err != nil {
			return err
		}
	}
	return cmp.Or(
		p.applyCallLimit(s),
		model.CheckCLIName(before.Name, s.Name),
		model.CheckGrowth("description", before.Description, s.Description, model.MaxText),
		osb.CheckSettings(s),
		model.CheckObject("metadata", s.Metadata, model.MaxContextBytes),
		model.CheckObject("default_bind_resource", s.DefaultBindResource, model.MaxContextBytes),
	)
}
