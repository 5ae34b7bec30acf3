package store

import (
	"context"
	"errors"

	"servicemanager/shared/audit"
	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
	"servicemanager/shared/telemetry"
)

// TenantOfClient returns the tenant that lists an OAuth client, or nil if none does. It also reports whether any
// has ever listed it. If likelyID is that tenant's, it takes one read and not two.
func (s *Store) TenantOfClient(
	ctx context.Context, clientID, likelyID string,
) (_ *model.Tenant, wasListed bool, err error) {
	if likelyID != "" {
		likely := &model.Tenant{Meta: model.Meta{ID: likelyID}}
		if err := s.Load(ctx, likely); err != nil || likely.HasClient(clientID) {
			return likely, true, err
		}
	}
	guards, err := s.Get(ctx, layout.ClientKey(clientID))
	if err != nil {
		return nil, false, err
	}
	tenant, isHeld := layout.HolderIn(guards[0]).(*model.Tenant)
	if !isHeld {
		return nil, guards[0].Exists(), nil
	}
	// The guard can be ahead of the record, or behind it. The record has the last word.
	if err := s.Load(ctx, tenant); err != nil || !tenant.HasClient(clientID) {
		return nil, true, err
	}
	return tenant, true, nil
}

// ReleaseClient forgets that a client was removed from a tenant. It returns NotFound for any other client.
func (s *Store) ReleaseClient(ctx context.Context, clientID string) error {
	err := s.Once(ctx, func(tx *Tx) error {
		tx.extra = append(tx.extra, table.Action{
			Verb: table.Delete,
			Item: table.Item{Key: layout.ClientKey(clientID)},
			If:   table.Condition{Rev: layout.RemovedClient},
		})
		tx.Note(audit.At(telemetry.OriginOf(ctx), model.Action(model.Delete), model.RemovedClients, clientID))
		return nil
	})
	if errors.Is(err, ErrStale) {
		return model.Errorf(model.NotFound, "The client %q is not one that has been removed from a tenant.", clientID)
	}
	return err
}

// FirstInstanceOf returns the oldest of a tenant's instances that the index shows, or nil. Orphans count.
// It returns ErrTorn if the record disagrees, because that instance is just coming or going.
func (s *Store) FirstInstanceOf(ctx context.Context, tenant string) (*model.Instance, error) {
	oldest := table.Range{Partition: layout.LabelIndex(model.Instances, model.TenantLabel, tenant), Limit: 1}
	entries, err := s.Query(ctx, oldest)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	instance := &model.Instance{Meta: model.Meta{ID: layout.IDAt(entries[0].Sort)}}
	if err := s.Load(ctx, instance); err != nil {
		return nil, err
	}
	if instance.Tenant != tenant {
		return nil, ErrTorn
	}
	return instance, nil
}
