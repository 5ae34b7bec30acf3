package migrate

import (
	"context"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
)

// saveJudged says of a failure from before format 3 whether it is unresolved, and saves it.
func saveJudged(ctx context.Context, s *store.Store, tx *store.Tx, op *model.Operation) error {
	entity := op.ResourceKind.New(op.ResourceID)
	if err := s.Load(ctx, entity); err != nil {
		return err
	}
	isThere := entity.Base().Exists() && !entity.Base().CreatedAt.After(op.CreatedAt)
	switch {
	case op.Type == model.Create && !op.Proxied && isThere:
		op.OpenFailure(entity)
		tx.Unchanged(entity)
	case op.Type == model.Create && !op.Proxied:
		// Its name and its instance went with its record, so nothing can show that it was made after all.
		op.Unresolved = true
	case !isThere:
		op.Resolve(model.SubjectGone)
	default:
		op.OpenFailure(entity)
		tx.Unchanged(entity)
		if err := resolveIfCovered(ctx, s, op); err != nil {
			return err
		}
	}
	tx.Save(op)
	return nil
}

func resolveIfCovered(ctx context.Context, s *store.Store, op *model.Operation) error {
	history := layout.Children{Kind: model.Operations, Field: "resource_id", Value: op.ResourceID}
	return s.GroupsOf(ctx, history, func(group []model.Entity) error {
		for _, e := range group {
			later := e.(*model.Operation)
			switch {
			case !covers(later, op):
			case later.State == model.Succeeded:
				op.Resolve(model.Repaired)
			case op.Unresolved:
				op.Resolve(model.Replaced)
			}
		}
		return nil
	})
}

// covers is model.Operation.Covers for a later operation that may be of an older format too. Such an update does
// not say what it changed, but one of labels alone has called no broker.
func covers(later, failure *model.Operation) bool {
	switch {
	case !later.CreatedAt.After(failure.CreatedAt) || later.State == model.InProgress:
		return false
	case later.Type == model.Update && later.ResourceName == "":
		calledBroker := later.Proxied || later.Work.Attempts > 0
		return calledBroker && failure.Type == model.Update && later.ResourceKind == failure.ResourceKind
	}
	return later.Covers(failure)
}
