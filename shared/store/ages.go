package store

import (
	"context"
	"maps"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/table"
)

// fillAges reads the ages for each visibility that the transaction saves without them, and saves it again.
func (tx *Tx) fillAges(ctx context.Context) error {
	var visibilities []*model.Visibility
	parents := map[table.Key]model.Entity{}
	parent := func(kind model.Kind, id string) *model.Meta {
		key := layout.RecordKey(kind, id)
		if parents[key] == nil {
			parents[key] = kind.New(id)
		}
		return parents[key].Base()
	}
	path := func(v *model.Visibility) (plan, offering, broker *model.Meta) {
		return parent(model.Plans, v.PlanID), parent(model.Offerings, v.OfferingID), parent(model.Brokers, v.BrokerID)
	}
	for _, c := range tx.changes {
		v, isVisibility := c.entity.(*model.Visibility)
		isSaved := c.stored.Rev != ""
		if isVisibility && isSaved && v.Ages.PlanID != v.PlanID {
			visibilities = append(visibilities, v)
			path(v)
		}
	}
	if err := tx.store.Load(ctx, slices.Collect(maps.Values(parents))...); err != nil {
		return err
	}
	tx.Know(slices.Collect(maps.Values(parents))...)
	for _, v := range visibilities {
		plan, offering, broker := path(v)
		// A new plan can be visible before its offering. A race in format 1 may have lost a parent for good.
		isOld := v.Exists() && v.Stored.Format < layout.ViewsFormat
		if plan.Exists() && !offering.Exists() && !isOld {
			return ErrTorn
		}
		v.Ages = model.PlanAges{
			PlanID:   v.PlanID,
			Plan:     plan.CreatedAt,
			Offering: offering.CreatedAt,
			Broker:   broker.CreatedAt,
		}
		tx.Save(v)
	}
	return nil
}
