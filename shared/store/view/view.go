// Package view tells what a platform or a tenant sees of the catalog. That is the plans that have a visibility for
// them and are on offer to them, and the offerings and brokers of those plans. A platform also sees the brokers
// at which it has instances.
package view

import (
	"context"
	"slices"

	"servicemanager/shared/model"
	"servicemanager/shared/store"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/store/list"
	"servicemanager/shared/table"
)

// Viewer is a platform or a tenant.
type Viewer struct {
	// Of names the platform. For a tenant, that is the Service Manager's own.
	Of model.Owner
	// Name and Types are what a plan's lists of platforms call the viewer.
	Name  string
	Types []string
}

// Admits reports whether a plan with these limits is on offer to the viewer.
func (v Viewer) Admits(limits model.PlanLimits) bool { return limits.Admit(v.Name, v.Types...) }

// admits is false only for a plan that is not on offer. A retired plan may still have a visibility.
func (v Viewer) admits(e model.Entity) bool {
	plan, isPlan := e.(*model.Plan)
	return !isPlan || v.Admits(plan.Limits())
}

// View is one viewer's part of the catalog. Open returns it.
type View interface {
	// Listing selects the plans, the offerings or the brokers in the view.
	Listing(ctx context.Context, kind model.Kind) (list.Listing, error)
	// Sees reports whether a plan, an offering or a broker, as it was read, is in the view.
	Sees(ctx context.Context, e model.Entity) (bool, error)
	// OpensToTenant reports whether a visibility to the Service Manager itself opens the plan to the viewer,
	// which is a tenant. It takes the plan's grants to the Service Manager, none of which is public.
	OpensToTenant(ctx context.Context, plan *model.Plan, grants []store.Grant) (bool, error)
	// Revision returns a mark that changes whenever a platform's view does: its brokers, their catalogs, its own
	// and the public visibilities, or the labels of any of those. It reads no record.
	Revision(ctx context.Context) (string, error)
}

// indexed is the View that reads the indexes of the viewer's audiences.
type indexed struct {
	store  *store.Store
	viewer Viewer
}

func (v indexed) Listing(_ context.Context, kind model.Kind) (list.Listing, error) {
	return list.Listing{Kind: kind, View: newReader(v.store, kind, v.viewer)}, nil
}

func (v indexed) Sees(ctx context.Context, e model.Entity) (bool, error) {
	if !v.viewer.admits(e) {
		return false, nil
	}
	asked := []list.Entry{{Position: layout.Position(e.Base())}}
	seen, err := newReader(v.store, e.Kind(), v.viewer).Among(ctx, asked, false)
	return len(seen) > 0, err
}

func (v indexed) OpensToTenant(ctx context.Context, plan *model.Plan, _ []store.Grant) (bool, error) {
	tenant := v.viewer.Of.Tenant
	group, digest := layout.GroupOf(tenant)
	keyIn := func(a layout.Audience) table.Key {
		return table.Key{Partition: layout.ViewIndex(model.Plans, a), Sort: layout.Position(&plan.Meta)}
	}
	entries, err := v.store.Get(ctx, keyIn(group), keyIn(layout.TenantAudience(tenant)))
	opens := func(entry table.Item) bool { return entry.Exists() && layout.IsFor(entry.Data, digest) }
	return slices.ContainsFunc(entries, opens), err
}

func (v indexed) Revision(ctx context.Context) (string, error) {
	return revision(ctx, v.store, v.viewer, true)
}
