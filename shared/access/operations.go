package access

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
)

// MayRetry checks that the caller may retry or dismiss an operation. The operation must be in the caller's scope.
func (c Caller) MayRetry(op *model.Operation) error { return c.MayLabel(op) }

// MayCancel checks that the caller may cancel an operation. The operation must be in the caller's scope.
//
// A tenant may not cancel what only an admin could begin: a forced delete, or a part of the
// cascade of a broker. Otherwise it could hold either up for ever.
func (c Caller) MayCancel(ctx context.Context, s *store.Store, op *model.Operation) error {
	if err := c.MayLabel(op); err != nil || c.Admin {
		return err
	}
	for c.owns(op) && !op.Work.Force {
		if op.ParentID == "" {
			return nil
		}
		op = &model.Operation{Meta: model.Meta{ID: op.ParentID}}
		if err := s.Load(ctx, op); err != nil {
			return err
		}
	}
	return c.MayOverride("cancel a forced delete, or a part of a broker's cascade")
}
