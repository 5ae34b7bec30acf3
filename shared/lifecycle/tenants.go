package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/tenant"
	"servicemanager/shared/model"
)

// TenantPatch holds the fields of a tenant to set, in a create too.
type TenantPatch = tenant.Patch

// CreateTenant makes the record of a tenant. The instances that it has already count towards its quota.
func (e *Engine) CreateTenant(ctx context.Context, id string, fields TenantPatch) (*model.Tenant, error) {
	return e.tenants().Create(ctx, id, fields)
}

// UpdateTenant patches a tenant's clients, quota and labels.
func (e *Engine) UpdateTenant(ctx context.Context, t *model.Tenant, patch TenantPatch) error {
	return e.tenants().Update(ctx, t, patch)
}
