package provision

import (
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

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
		order.owner().Tenant, use.Instances, *use.Quota.Instances)
}
