package store

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/table"
)

// TenantOfClient returns the tenant that lists an OAuth client, or nil if none does.
// If likelyID is that tenant's, it takes one read and not two.
func (s *Store) TenantOfClient(ctx context.Context, clientID, likelyID string) (*model.Tenant, error) {
	if likelyID != "" {
		likely := &model.Tenant{Meta: model.Meta{ID: likelyID}}
		if err := s.Load(ctx, likely); err != nil || likely.HasClient(clientID) {
			return likely, err
		}
	}
	holder, err := s.holderOf(ctx, clientKey(clientID))
	if err != nil || holder == nil {
		return nil, err
	}
	tenant := holder.(*model.Tenant)
	// The guard can be ahead of the record, or behind it. The record has the last word.
	if err := s.Load(ctx, tenant); err != nil || !tenant.HasClient(clientID) {
		return nil, err
	}
	return tenant, nil
}

// FirstInstanceOf returns the oldest of a tenant's instances that the index shows, or nil. Orphans count.
// It returns ErrTorn if the record disagrees, because that instance is just coming or going.
func (s *Store) FirstInstanceOf(ctx context.Context, tenant string) (*model.Instance, error) {
	oldest := table.Range{Partition: labelIndex(model.Instances, model.TenantLabel, tenant), Limit: 1}
	entries, err := s.query(ctx, oldest)
	if err != nil || len(entries) == 0 {
		return nil, err
	}
	instance := &model.Instance{Meta: model.Meta{ID: idAt(entries[0].Sort)}}
	if err := s.Load(ctx, instance); err != nil {
		return nil, err
	}
	if instance.Tenant != tenant {
		return nil, ErrTorn
	}
	return instance, nil
}
