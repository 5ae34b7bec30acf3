// Package lookup holds the queries of the store that several packages share. It writes nothing.
package lookup

import (
	"cmp"
	"context"
	"errors"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// Plan reads a plan that must exist.
func Plan(ctx context.Context, s *store.Store, id string) (*model.Plan, error) {
	plan := &model.Plan{Meta: model.Meta{ID: id}}
	return plan, s.Fetch(ctx, plan)
}

// PlanAndBroker reads those of an instance in one round trip.
func PlanAndBroker(ctx context.Context, s *store.Store, instance *model.Instance) (*model.Plan, *model.Broker, error) {
	plan := &model.Plan{Meta: model.Meta{ID: instance.PlanID}}
	broker := &model.Broker{Meta: model.Meta{ID: instance.BrokerID}}
	if err := s.Load(ctx, plan, broker); err != nil {
		return nil, nil, err
	}
	return plan, broker, cmp.Or(store.MustExist(plan), store.MustExist(broker))
}

// BoundInstance returns the instance that a broker binds when this one is bound.
// That is the instance itself, or for a reference the shared instance that it refers to.
func BoundInstance(ctx context.Context, s *store.Store, instance *model.Instance) (*model.Instance, error) {
	if instance.TargetID == "" {
		return instance, nil
	}
	target := &model.Instance{Meta: model.Meta{ID: instance.TargetID}}
	return target, s.Fetch(ctx, target)
}

// AsBadRequest turns NotFound into BadRequest. It is for an ID in the body of an
// admin's request, where a 404 would suggest that the URL is wrong.
func AsBadRequest(err error) error {
	if missing, ok := errors.AsType[*model.Error](err); ok && missing.Code == model.NotFound {
		return model.Invalid("%s", missing.Description)
	}
	return err
}
