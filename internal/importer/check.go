package importer

import (
	"context"
	"errors"
	"fmt"

	"servicemanager/shared/lifecycle"
	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/table"
)

// Check finds out what is still to be written, and returns an error for all that stands in the way. It writes nothing.
func (r *Run) Check(ctx context.Context, target *lifecycle.Engine) error {
	isMigrated, err := target.Store.IsMigrated(ctx)
	if err != nil {
		return err
	}
	if !isMigrated {
		return errors.New("the target's data is in an older format: " +
			"run this release on it until /v1/monitor/health shows that its migration is done")
	}
	isFinished, err := target.Store.IsImported(ctx, r.installation.identity())
	if err != nil {
		return err
	}
	// Records are sealed to learn their size, and sealing may write a first key. So that is done elsewhere.
	scratch := EmptyTarget()
	gainers := map[string]bool{}
	check := func(ctx context.Context, s *stage, records []lifecycle.ImportRecord) error {
		standings, err := r.checkIDs(ctx, target, records, isFinished)
		if err != nil {
			return err
		}
		r.standings[s] = append(r.standings[s], standings...)
		var fresh []lifecycle.ImportRecord
		for i, record := range records {
			if standings[i] == absent {
				fresh = append(fresh, record)
			}
			if instance, isInstance := record.Entity.(*model.Instance); isInstance && standings[i] == absent {
				gainers[instance.Tenant] = true
			}
		}
		if err := r.checkNames(ctx, target, fresh); err != nil {
			return err
		}
		return r.checkSizes(ctx, scratch, fresh)
	}
	if err := r.inChunks(ctx, "Checking", everyRecord, check); err != nil {
		return err
	}
	if err := r.checkQuotas(ctx, target, gainers); err != nil {
		return err
	}
	if err := r.noteOthers(ctx, target); err != nil {
		return err
	}
	return r.report.refusal("clash with the target's data, or do not fit in it")
}

func (r *Run) checkIDs(
	ctx context.Context, target *lifecycle.Engine, records []lifecycle.ImportRecord, isFinished bool,
) ([]standing, error) {
	stored, err := target.ReadImported(ctx, records)
	if err != nil {
		return nil, err
	}
	standings := make([]standing, len(records))
	for i, record := range records {
		standings[i] = standingOf(record, stored[i], isFinished)
		if objection := objections[standings[i]]; objection != "" {
			r.about(record.Entity).refuse("%s", objection)
		}
		if isListed(stored[i].Entity) {
			r.listed[record.Entity.Kind()]++
		}
		if standings[i] == changed {
			r.about(record.Entity).add("It has been changed or deleted since it was imported, and is left alone.")
		}
	}
	return standings, nil
}

// isListed reports whether an entity that was read counts in its kind's total.
func isListed(e model.Entity) bool {
	resource, isResource := e.(model.Resource)
	return e.Base().Exists() && (!isResource || !resource.Common().Orphan)
}

// noteOthers says what else the target holds. That may be left from a rehearsal, and since deleted in the reference.
func (r *Run) noteOthers(ctx context.Context, target *lifecycle.Engine) error {
	kinds := []model.Kind{model.Platforms, model.Brokers, model.Visibilities, model.Instances, model.Bindings}
	for _, kind := range kinds {
		total, err := target.Store.Total(ctx, store.Listing{Kind: kind})
		if err != nil {
			return err
		}
		if others := *total - r.listed[kind]; others > 0 {
			r.report.line("The target's %s has %d records that are not in the dump. They stay.", kind.Path(), others)
		}
	}
	return nil
}

func (r *Run) checkNames(ctx context.Context, target *lifecycle.Engine, records []lifecycle.ImportRecord) error {
	entities := make([]model.Entity, len(records))
	for i, record := range records {
		entities[i] = record.Entity
	}
	rivals, err := target.Store.Rivals(ctx, entities)
	for i, rival := range rivals {
		if rival != nil {
			r.about(entities[i]).refuse("The target's %s %q has the same %s.",
				rival.Kind().Noun(), rival.Base().ID, uniquePartOf(entities[i]))
		}
	}
	return err
}

// uniquePartOf says what no other entity may have. It does not show a username.
func uniquePartOf(e model.Entity) string {
	switch e := e.(type) {
	case *model.Platform:
		return fmt.Sprintf("name %q, or the same username", e.Name)
	case *model.Broker:
		return fmt.Sprintf("name %q", e.Name)
	case model.Resource:
		return fmt.Sprintf("name %q", e.Common().Name)
	case *model.Visibility:
		return "plan and platform"
	}
	return "username"
}

func (r *Run) checkSizes(ctx context.Context, scratch *lifecycle.Engine, records []lifecycle.ImportRecord) error {
	for _, record := range records {
		err := scratch.CheckImportSize(ctx, record)
		if errors.Is(err, table.ErrLimit) {
			r.about(record.Entity).refuse("It is too large to be stored. Shorten its labels or texts.")
		} else if err != nil {
			return err
		}
	}
	return nil
}

// checkQuotas refuses a tenant that is to gain instances and has a quota, which admits them only one at a time.
func (r *Run) checkQuotas(ctx context.Context, target *lifecycle.Engine, gainers map[string]bool) (err error) {
	check := func(e model.Entity) bool {
		if tenant := e.(*model.Tenant); gainers[tenant.Name] && tenant.Quota.Instances != nil {
			r.about(tenant).refuse("%q has a quota. Remove that, import, and set it again.", tenant.Name)
		}
		return true
	}
	for from := ""; ; {
		from, err = target.Store.Walk(ctx, store.Listing{Kind: model.Tenants}, from, store.MaxPageSize, check)
		if err != nil || from == "" {
			return err
		}
	}
}
