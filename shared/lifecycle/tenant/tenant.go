// Package tenant keeps the records of tenants, with their clients and quotas.
package tenant

import (
	"cmp"
	"context"
	"errors"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/table"
)

// Registry changes tenants. No change needs a broker, so each is done when it returns.
type Registry struct {
	Store      *store.Store
	Operations *operation.Runner
}

// Patch holds the fields of a tenant to set, in a create too.
type Patch struct {
	api.TenantFields
	Labels []model.LabelChange
}

// Create makes the record of a tenant. The instances that the tenant has already count towards its quota.
func (r Registry) Create(ctx context.Context, id string, fields Patch) (*model.Tenant, error) {
	if err := model.CheckTenantName(fields.Name.Value); err != nil {
		return nil, err
	}
	var tenant *model.Tenant
	err := r.Operations.Transact(ctx, func(tx operation.Tx) error {
		tenant = &model.Tenant{Meta: r.Store.NewMeta(id), Name: fields.Name.Value}
		labels, err := tenant.Labels.Apply(fields.Labels)
		if err := cmp.Or(err, tx.RequireFreeID(model.Tenants, id)); err != nil {
			return err
		}
		if err := r.apply(ctx, tx, tenant, fields); err != nil {
			return err
		}
		tenant.Labels = labels
		tenant.Ready = true
		tx.SaveFinished(tenant, model.Create)
		return nil
	})
	return tenant, err
}

// Update patches a tenant. A quota may be set below the use, and then only keeps that from growing.
func (r Registry) Update(ctx context.Context, tenant *model.Tenant, patch Patch) error {
	if patch.Name.Set && patch.Name.Value != tenant.Name {
		return model.Invalid("The name of a tenant cannot be changed, because its tokens and instances have it.")
	}
	err := r.Operations.Edit(ctx, tenant, patch.Labels, func(tx operation.Tx) error {
		return r.apply(ctx, tx, tenant, patch)
	})
	if errors.Is(err, table.ErrLimit) {
		return model.Invalid("The patch changes too many labels and clients at once. Nothing was changed. " +
			"Send the labels in a patch of their own.")
	}
	return err
}

// apply sets the clients and the quota. The caller saves the tenant.
func (r Registry) apply(ctx context.Context, tx operation.Tx, tenant *model.Tenant, patch Patch) error {
	if patch.ClientIDs.Set {
		tenant.ClientIDs = model.Distinct(patch.ClientIDs.Value)
		if err := model.CheckClientIDs(tenant.ClientIDs); err != nil {
			return err
		}
	}
	quota := patch.Quota.Value
	if !patch.Quota.Set || quota.Equal(tenant.Quota) {
		return nil
	}
	if quota.Instances != nil && *quota.Instances < 0 {
		return model.Invalid("The field quota.instances must be a whole number from 0, or null for no limit.")
	}
	use, err := r.Store.UseOf(ctx, tenant.Name)
	if err != nil {
		return err
	}
	tenant.Quota = quota
	tx.SetQuota(use, quota)
	return nil
}

// Delete removes the record of a tenant that has no instances. The tenant's visibilities stay,
// because they do not depend on a record.
func (r Registry) Delete(ctx context.Context, tenant *model.Tenant) (op *model.Operation, err error) {
	err = r.Operations.Change(ctx, tenant, func(tx operation.Tx) error {
		use, err := r.Store.UseOf(ctx, tenant.Name)
		if err != nil {
			return err
		}
		// The index is read second, so that it shows an instance which has left the use by becoming an orphan.
		instance, err := r.Store.FirstInstanceOf(ctx, tenant.Name)
		switch {
		case err != nil:
			return err
		case instance != nil:
			return model.Errorf(model.Conflict, "The tenant cannot be deleted while it has service instances, "+
				"such as %q; orphans count. Delete or transfer them first.", instance.ID)
		case use.Instances != 0:
			return store.ErrTorn
		}
		tx.DeleteUse(use)
		op = tx.SaveFinished(tenant, model.Delete)
		return nil
	})
	return op, err
}
