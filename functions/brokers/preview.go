package brokers

import (
	"context"
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

// preview answers a dry run with what the create or the patch would change.
func (h handlers) preview(ctx context.Context, broker *model.Broker, patch catalog.BrokerPatch) (web.Response, error) {
	p, err := h.engine.Catalog.Preview(ctx, broker, patch)
	if err != nil {
		return web.Response{}, err
	}
	opened := []api.CatalogEntry{}
	for _, plan := range p.Opened {
		opened = append(opened, entryOf(plan))
	}
	return web.JSON(http.StatusOK, api.DryRun{
		Opened:    opened,
		Offerings: changesOf(p, model.Offerings),
		Plans:     changesOf(p, model.Plans),
		// The IDs are copied into empty slices, so that an empty list is shown as [] and not as null.
		Instances:        append([]string{}, p.InstanceIDs...),
		Visibilities:     append([]string{}, p.VisibilityIDs...),
		IdleVisibilities: p.IdleVisibilityIDs,
		Warnings:         p.Warnings,
	})
}

func changesOf(p *catalog.Preview, kind model.Kind) api.Fates {
	list := func(fate catalog.Fate) []api.CatalogEntry {
		entries := []api.CatalogEntry{}
		for _, e := range p.Fates[fate] {
			if e.Kind() == kind {
				entry := entryOf(e)
				entry.ChangedFields = p.ChangedFields[e]
				entries = append(entries, entry)
			}
		}
		return entries
	}
	return api.Fates{
		Added:   list(catalog.Added),
		Changed: list(catalog.Changed),
		Removed: list(catalog.Removed),
		Retired: list(catalog.Retired),
	}
}

func entryOf(e model.Entity) (view api.CatalogEntry) {
	switch e := e.(type) {
	case *model.Offering:
		view = api.CatalogEntry{CatalogID: e.CatalogID, Name: e.Name}
	case *model.Plan:
		view = api.CatalogEntry{CatalogID: e.CatalogID, Name: e.Name, ServiceName: e.Service.Name}
	}
	if e.Base().Exists() {
		view.ID = e.Base().ID
	}
	return view
}
