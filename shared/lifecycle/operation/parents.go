package operation

import (
	"context"

	"servicemanager/shared/model"
)

// EndIfCascadeIsCancelled fails a delete that has only been waiting, if a cascade above it has been
// cancelled. It reports whether it did, and then the step is over. The step need not hold the lease.
//
// A delete that may have reached the broker goes on, and so does that of an orphan.
func (s *Step) EndIfCascadeIsCancelled(ctx context.Context) (ended bool, err error) {
	if s.Op.Work.Doubt || !s.Entity.Base().Ready {
		return false, nil
	}
	for id := s.Op.ParentID; id != ""; {
		cascade := &model.Operation{Meta: model.Meta{ID: id}}
		if err := s.runner.Store.Load(ctx, cascade); err != nil {
			return false, err
		}
		if cascade.Error != nil && cascade.Error.Code == model.Cancelled {
			return true, s.Fail(ctx, model.Errorf(model.Cancelled, "The cascade that began this delete was cancelled."))
		}
		id = cascade.ParentID
	}
	return false, nil
}
