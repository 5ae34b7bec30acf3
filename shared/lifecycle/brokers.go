package lifecycle

import (
	"context"

	"servicemanager/shared/lifecycle/internal/catalog"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

type (
	// BrokerPatch holds the fields of a broker to set, in a create too.
	BrokerPatch = catalog.BrokerPatch
	// VisibilityPatch holds the fields of a visibility to set, in a create too.
	VisibilityPatch = catalog.VisibilityPatch
	// Preview is what a broker's create or patch would do.
	Preview = catalog.Preview
	// Fate is what a catalog refresh would do to an offering or a plan.
	Fate = catalog.Fate
)

// What a catalog no longer lists is Removed, or Retired if it has to stay.
const (
	Added   = catalog.Added
	Changed = catalog.Changed
	Removed = catalog.Removed
	Retired = catalog.Retired
)

// CreateBroker records a broker and starts the operation that fetches its catalog.
func (e *Engine) CreateBroker(ctx context.Context, id string, fields BrokerPatch) (*model.Operation, error) {
	return e.catalogs().CreateBroker(ctx, id, fields)
}

// UpdateBroker starts a catalog refresh with the patched settings. The patch applies only if that succeeds.
func (e *Engine) UpdateBroker(ctx context.Context, broker *model.Broker, patch BrokerPatch) (*model.Operation, error) {
	return e.catalogs().UpdateBroker(ctx, broker, patch)
}

// PreviewBroker fetches and validates the catalog with the patch applied, and writes nothing.
// To preview a create, pass a new broker that has only its ID.
func (e *Engine) PreviewBroker(ctx context.Context, broker *model.Broker, patch BrokerPatch) (*Preview, error) {
	return e.catalogs().Preview(ctx, broker, patch)
}

// Catalog returns the broker's stored catalog. If a refresh has just replaced it, the broker is read again.
func (e *Engine) Catalog(ctx context.Context, broker *model.Broker) (*osb.Catalog, error) {
	return e.catalogs().Stored(ctx, broker)
}

// FreshenCatalog refreshes the broker's stored catalog if that is older than Settings.CatalogMaxAge, and
// waits briefly for the result. It reports whether it has read the broker again, after which plans and
// visibilities may have changed. It never fails, as the stored catalog can still be served.
func (e *Engine) FreshenCatalog(ctx context.Context, broker *model.Broker) (readAgain bool) {
	return e.catalogs().Freshen(ctx, broker)
}

// CreateVisibility lets one platform, or all of them, use a plan.
func (e *Engine) CreateVisibility(ctx context.Context, id string, fields VisibilityPatch) (*model.Visibility, error) {
	return e.catalogs().CreateVisibility(ctx, id, fields)
}

// UpdateVisibility patches a visibility.
func (e *Engine) UpdateVisibility(ctx context.Context, visibility *model.Visibility, patch VisibilityPatch) error {
	return e.catalogs().UpdateVisibility(ctx, visibility, patch)
}
