package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/removal"
	"servicemanager/shared/model"
)

// DeleteMode says what a delete does about children and brokers. Cascade deletes the children
// through their brokers first. Force alone removes the records and calls no broker. Both together
// try the broker, and then remove the records whatever it said.
type DeleteMode = removal.Mode

// StartDelete starts a delete. If the entity is already being deleted in that way, or is an orphan
// that is being cleaned up, it returns the operation that does so. No mode deletes a tenant's instances.
func (e *Engine) StartDelete(ctx context.Context, entity model.Entity, mode DeleteMode) (*model.Operation, error) {
	if tenant, ok := entity.(*model.Tenant); ok {
		return e.tenants().Delete(ctx, tenant)
	}
	return e.remover().Start(ctx, entity, mode)
}
