package osb

import (
	"context"
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"

	"golang.org/x/sync/errgroup"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
	"servicemanager/shared/store/layout"
	"servicemanager/shared/web"
)

// catalog serves the stored copy, cut to the plans that the platform may see. An old copy is refreshed first.
func (h handlers) catalog(ctx context.Context, r *web.Request) (web.Response, error) {
	broker, err := brokerOf(r)
	if err != nil {
		return web.Response{}, err
	}
	var visible map[string]bool
	var group errgroup.Group
	// The ID is copied, because Load clears the broker while the other read is running.
	brokerID := broker.ID
	group.Go(func() (err error) {
		visible, err = r.Caller.VisiblePlans(ctx, h.engine.Store, brokerID)
		return err
	})
	group.Go(func() error { return h.engine.Store.Load(ctx, broker) })
	if err := group.Wait(); err != nil {
		return web.Response{}, err
	}
	if h.engine.Catalog.Freshen(ctx, broker) {
		visible, err = r.Caller.VisiblePlans(ctx, h.engine.Store, brokerID)
		if err != nil {
			return web.Response{}, err
		}
	}
	if !broker.Ready {
		return web.Response{}, model.Missing(model.Brokers, broker.ID)
	}
	catalog, err := h.engine.Catalog.Stored(ctx, broker)
	if err != nil {
		return web.Response{}, err
	}
	aliases, err := h.engine.Store.Aliases(ctx, broker)
	if err != nil {
		return web.Response{}, err
	}
	// The ETag hashes what decides the body, which is far shorter than the body itself.
	tag := sha256.New()
	_, _ = fmt.Fprintln(tag, broker.Catalog.Hash, broker.Slow)
	body := catalog.Render(func(plan *osb.Plan) bool {
		id := aliases.Of(layout.DerivedID(model.Plans, broker.ID, plan.CatalogID))
		keep := visible[id] && r.Caller.Supports(&plan.PlanSpec)
		if keep {
			tag.Write([]byte(id))
		}
		return keep
	}, broker.Slow)
	etag := fmt.Sprintf(`"%x"`, tag.Sum(nil)[:16])
	header := http.Header{"Etag": {etag}, "Cache-Control": {"private, no-cache"}}
	known := strings.Join(r.Header.Values("If-None-Match"), ",")
	if strings.Contains(known, etag) || known == "*" {
		return web.Response{Status: http.StatusNotModified, Header: header}, nil
	}
	return web.Response{Status: http.StatusOK, Header: header, Body: body}, nil
}
