package provision

import (
	"context"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// readWithUse runs read, and meanwhile reads the use of the order's tenant. That is nil if there is no tenant.
func (p Provisioner) readWithUse(ctx context.Context, order Order, read func() error) (*store.Use, error) {
	if order.Caller.Tenant == "" {
		return nil, read()
	}
	return p.Store.UseBeside(ctx, order.Caller.Tenant, read)
}

// admit makes room for one more instance, or returns QuotaExceeded.
//
// The use may still count an instance that the caller knows to have gone. So a refusal is a transaction
// too, which the caller of admit must commit before it passes the refusal on. It writes nothing.
func admit(tx operation.Tx, order Order, use *store.Use) error {
	switch {
	case use == nil:
		return nil
	case !use.IsFull():
		return tx.Admit(use)
	}
	tx.RequireUse(use)
	return model.Errorf(model.QuotaExceeded,
		"The tenant %q has %d service instances, and its quota allows %d. An admin can raise the quota.",
		order.Caller.Tenant, use.Instances, *use.Quota.Instances)
}
