package pages

import (
	"net/http"

	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// rowsInASection is the length of a list that shares its page with others.
const rowsInASection = 10

// history is the latest operations of one entity.
type history struct {
	Events []event
	// Current is the latest operation, if that is at work or has failed.
	Current *event
	// All is the page of the rest, if there are more.
	All string
}

// readHistory fills the history of the entity whose page the request is for.
func (c *calls) readHistory(h *history, entity api.Common, name string) {
	about := subject{entity, name, c.r.URL.EscapedPath()}
	if last := entity.LastOperation; last != nil && last.State != model.Succeeded {
		h.Current = &event{Operation: last, Subject: about, viewer: c.who}
	}
	c.Go(func() error {
		page, err := c.operationsOn(entity.ID, rowsInASection)
		h.Events = pluck(page.Items, func(op api.Operation) event { return event{Operation: &op, viewer: c.who} })
		if page.Token != "" {
			h.All = with(pathTo(operationsSection), "resource_id", entity.ID)
		}
		return err
	})
}

func (v *visit) operationsOn(id string, limit int) (api.Page[api.Operation], error) {
	return client.Operations.List(v.ctx, v.apiClient, newestWith("resource_id", id, limit))
}

// whatBecameOf takes the error of fetching the entity in the path. If that entity is gone, it leads to
// the operation that ended it, which says why.
func (v *visit) whatBecameOf(err error) (reply, error) {
	if !client.HasStatus(err, http.StatusNotFound) {
		return reply{}, err
	}
	last, listErr := v.operationsOn(v.id(), 1)
	if listErr != nil || len(last.Items) == 0 {
		return reply{}, err
	}
	return redirect(pathTo(operationsSection, last.Items[0].ID)), nil
}
