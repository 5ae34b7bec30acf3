package catalog

import (
	"cmp"
	"context"
	"reflect"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
)

// An admin changes max_concurrent_calls when the broker is in trouble. So a patch of nothing else fetches no
// catalog, which would need a free place and an answer.

func (p BrokerPatch) setsOnlyCallLimit() bool {
	only := BrokerPatch{BrokerFields: api.BrokerFields{MaxConcurrentCalls: p.MaxConcurrentCalls}}
	return p.MaxConcurrentCalls.Set && reflect.DeepEqual(p, only)
}

func (r Registry) setCallLimit(ctx context.Context, broker *model.Broker, patch BrokerPatch) (*model.Operation, error) {
	var op *model.Operation
	err := r.Operations.Change(ctx, broker, func(tx operation.Tx) error {
		if err := cmp.Or(patch.applyCallLimit(&broker.BrokerSettings), endAutomaticRefresh(tx, broker)); err != nil {
			return err
		}
		op = tx.SaveFinished(broker, model.Update)
		return nil
	})
	if err == nil {
		r.Operations.HandOutPlaces(ctx, broker.ID)
	}
	return op, err
}

func (p BrokerPatch) applyCallLimit(s *model.BrokerSettings) error {
	if !p.MaxConcurrentCalls.Set {
		return nil
	}
	limit := *cmp.Or(p.MaxConcurrentCalls.Value, new(model.DefaultConcurrentCalls))
	if limit < 1 || limit > model.MostConcurrentCalls {
		return model.Invalid("The field max_concurrent_calls must be from 1 to %d, or null for the default of %d.",
			model.MostConcurrentCalls, model.DefaultConcurrentCalls)
	}
	// Stating the default is no change.
	if limit != s.CallLimit() {
		s.MaxConcurrentCalls = limit
	}
	return nil
}
