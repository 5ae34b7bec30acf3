package provision

import (
	"context"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// These bounds keep one tenant's script from piling up work without end. They rest on a read, so creates that
// arrive together can pass one by their number. A condition would put one item into all of a tenant's creates.

func (p Provisioner) pileAt(ctx context.Context, brokerID string, owner model.Owner) (store.Pile, error) {
	return p.Store.PileAt(ctx, brokerID, owner, p.Operations.Settings.MaxOrphans)
}

// requireRoom returns TooManyRequests if a tenant has piled up too much at the broker.
func (p Provisioner) requireRoom(pile store.Pile, broker *model.Broker, owner model.Owner) error {
	var fault *model.Error
	switch s := p.Operations.Settings; {
	case owner.Tenant == "":
		return nil
	case pile.Orphans >= s.MaxOrphans:
		fault = model.Errorf(model.TooManyRequests,
			"The tenant %q has reached the limit of %d orphans at the broker %q. Failed creates have left them, "+
				"and the broker has not deleted them yet. Try again when it has.",
			owner.Tenant, s.MaxOrphans, broker.Name)
	case pile.Waiting >= s.MaxWaiting:
		fault = model.Errorf(model.TooManyRequests,
			"The tenant %q has reached the limit of %d operations waiting for the broker %q. "+
				"Try again when some have had their turn, or delete some that are still to be created.",
			owner.Tenant, s.MaxWaiting, broker.Name)
	default:
		return nil
	}
	fault.RetryAt = time.Now().Add(15 * p.Operations.Settings.PollInterval)
	return fault
}
