package proxy

import (
	"cmp"
	"context"
	"net/http"

	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/lifecycle/resource"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/table/retrying"
)

// fetch serves a platform's GET of an instance or a binding.
func (c *call) fetch(ctx context.Context) (osb.ParsedAnswer, error) {
	if err := c.checkIsolation(); err != nil {
		return osb.ParsedAnswer{}, err
	}
	r := c.record()
	switch {
	case c.aboutReference():
		return ownAnswer(http.StatusOK, ownBody{Parameters: resource.ParametersOfReference(c.instance)}), nil
	case c.binding != nil && c.binding.Result != nil && c.broker.Slow:
		// For a slow broker, our catalog promises that bindings can be fetched, even if the broker's does not.
		body, err := resource.KeptBindAnswer(ctx, c.Vault, c.binding)
		return osb.Answer{Status: http.StatusOK, Body: body}.Parse(), err
	case tracking.LatestOf(r).State == tracking.Delegated && !r.Base().Ready:
		return osb.ParsedAnswer{}, model.Errorf(model.NotFound, "The %s is still being created.", r.Kind().Noun())
	}
	answer, err := c.forward(ctx)
	if err != nil || answer.Status != http.StatusOK || answer.Flaw != "" {
		return answer, err
	}
	return answer, c.recordFetched(retrying.Insist(ctx), answer.Result)
}

func (c *call) recordFetched(ctx context.Context, result osb.Result) error {
	if !c.isOnRecord() {
		return c.adoptFetched(ctx, cmp.Or(result.PlanID, c.order.PlanID))
	}
	// After an asynchronous bind, only this answer shows the binding's metadata, which holds its expiry.
	if c.binding == nil || c.binding.Metadata != nil || result.Metadata == nil {
		return nil
	}
	return c.Operations.Change(ctx, c.binding, func(tx operation.Tx) error {
		op, err := tx.Running(c.binding)
		if err != nil {
			return err
		}
		noted := len(op.Unread)
		resource.KeepDetails(c.binding, op, result)
		if len(op.Unread) > noted {
			tx.SaveWith(c.binding, op)
		} else {
			tx.Save(c.binding)
		}
		return nil
	})
}
