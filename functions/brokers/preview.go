package brokers

import (
	"context"
	"net/http"

	"servicemanager/shared/lifecycle/catalog"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

type previewBody struct {
	Offerings    changes  `json:"service_offerings"`
	Plans        changes  `json:"service_plans"`
	Opened       []entry  `json:"opened_service_plans"`
	Instances    []string `json:"affected_service_instances"`
	Visibilities []string `json:"affected_visibilities"`
	Warnings     []string `json:"warnings,omitempty"`
}

// changes lists what a refresh of the catalog would do to the offerings, or to the plans.
type changes struct {
	Added   []entry `json:"added"`
	Changed []entry `json:"changed"`
	Removed []entry `json:"removed"`
	Retired []entry `json:"retired"`
}

// entry is an offering or a plan. It has an ID only if it exists already.
type entry struct {
	ID          string `json:"id,omitempty"`
	CatalogID   string `json:"catalog_id"`
	Name        string `json:"name"`
	ServiceName string `json:"service_name,omitempty"`
}

// preview answers a dry run with what the create or the patch would change.
func (a api) preview(ctx context.Context, broker *model.Broker, patch catalog.BrokerPatch) (web.Response, error) {
	p, err := a.engine.Catalog.Preview(ctx, broker, patch)
	if err != nil {
		return web.Response{}, err
	}
	opened := []entry{}
	for _, plan := range p.Opened {
		opened = append(opened, entryOf(plan))
	}
	return web.JSON(http.StatusOK, previewBody{
		Opened:    opened,
		Offerings: changesOf(p, model.Offerings),
		Plans:     changesOf(p, model.Plans),
		// The IDs are copied into empty slices, so that an empty list is shown as [] and not as null.
		Instances:    append([]string{}, p.InstanceIDs...),
		Visibilities: append([]string{}, p.VisibilityIDs...),
		Warnings:     p.Warnings,
	})
}

func changesOf(p *catalog.Preview, kind model.Kind) changes {
	list := func(fate catalog.Fate) []entry {
		entries := []entry{}
		for _, e := range p.Fates[fate] {
			if e.Kind() == kind {
				entries = append(entries, entryOf(e))
			}
		}
		return entries
	}
	return changes{
		Added:   list(catalog.Added),
		Changed: list(catalog.Changed),
		Removed: list(catalog.Removed),
		Retired: list(catalog.Retired),
	}
}

func entryOf(e model.Entity) (view entry) {
	switch e := e.(type) {
	case *model.Offering:
		view = entry{CatalogID: e.CatalogID, Name: e.Name}
	case *model.Plan:
		view = entry{CatalogID: e.CatalogID, Name: e.Name, ServiceName: e.Service.Name}
	}
	if e.Base().Exists() {
		view.ID = e.Base().ID
	}
	return view
}
