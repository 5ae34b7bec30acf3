package parts

import (
	"net/http"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// RowsInASection is the length of a list that shares its page with others.
const RowsInASection = 10

// History is the latest operations of one entity.
type History struct {
	Events []Event
	// Current is the latest operation, if that is at work or has failed.
	Current *Event
	// All is the page of the rest, if there are more.
	All string
}

// ReadHistory fills the history of the entity whose page the request is for.
func ReadHistory(c *page.Calls, h *History, entity api.Common, name string) {
	about := Subject{entity, name, c.Request.URL.EscapedPath()}
	if last := entity.LastOperation; last != nil && last.State != model.Succeeded {
		h.Current = &Event{Operation: last, Subject: about, Viewer: c.Who}
	}
	c.Go(func() error {
		listed, err := operationsOn(c.Visit, entity.ID, RowsInASection)
		h.Events = page.Pluck(listed.Items, func(op api.Operation) Event {
			return Event{Operation: &op, Viewer: c.Who}
		})
		if listed.Token != "" {
			h.All = page.With(page.PathTo(page.OperationsSection), "resource_id", entity.ID)
		}
		return err
	})
}

func operationsOn(v *page.Visit, id string, limit int) (api.Page[api.Operation], error) {
	return client.Operations.List(v.Ctx, v.Client, page.NewestWith("resource_id", id, limit))
}

// WhatBecameOf takes the error of fetching the entity in the path. If that entity is gone, it leads to
// the operation that ended it, which says why.
func WhatBecameOf(v *page.Visit, err error) (page.Reply, error) {
	if !client.HasStatus(err, http.StatusNotFound) {
		return page.Reply{}, err
	}
	last, listErr := operationsOn(v, v.ID(), 1)
	if listErr != nil || len(last.Items) == 0 {
		return page.Reply{}, err
	}
	return page.Redirect(page.PathTo(page.OperationsSection, last.Items[0].ID)), nil
}
