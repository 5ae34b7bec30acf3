package parts

import (
	"net/http"
	"slices"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// RowsInASection is the length of a list that shares its page with others.
const RowsInASection = 10

// History is what is going on with one entity, and its latest events.
type History struct {
	ID string
	// Current holds the operation that is at work, and the newest of the failures that are unresolved.
	Current []Operation
	// MoreFailures counts the others.
	MoreFailures int
	Events       []Event
	// Problem says why the events could not be read. The rest of the page does not need them.
	Problem string
}

// ReadHistory fills the history of the entity whose page the request is for, and keeps its failure in view.
func ReadHistory(c *page.Calls, h *History, entity *api.Common, name string) {
	const mostFailures = 3
	h.ID = entity.ID
	about := Subject{*entity, name, c.Request.URL.EscapedPath()}
	c.Go(func() error {
		open, err := client.Operations.All(c.Ctx, c.Client, client.Term("resource_id", "eq", h.ID), IsUnresolved)
		last := entity.LastOperation
		keepInView(entity, open)
		if last != nil && last.State != model.Succeeded && (last.Active || last.Resolution == "") {
			open = slices.DeleteFunc(slices.Clone(open), func(op api.Operation) bool { return op.ID == last.ID })
			open = append(open, *last)
		}
		h.MoreFailures = max(len(open)-mostFailures, 0)
		for _, op := range slices.Backward(open[h.MoreFailures:]) {
			told := Operation{Operation: &op, Subject: about, Viewer: c.Who}
			told.Explain(c.Visit)
			h.Current = append(h.Current, told)
		}
		return err
	})
	c.Go(func() error {
		// Most changes have two events.
		listed, err := client.Events.List(c.Ctx, c.Client, page.NewestWith("resource_id", h.ID, 2*RowsInASection))
		if err != nil {
			_, h.Problem = c.Explain(err)
		}
		h.Events = EventsOf(c.Visit, listed.Items)
		h.Events = h.Events[:min(len(h.Events), RowsInASection)]
		return nil
	})
}

// WhatBecameOf takes the error of fetching the entity in the path. If that entity is gone, it leads to
// the operation that ended it, which says why.
func WhatBecameOf(v *page.Visit, err error) (page.Reply, error) {
	if !client.HasStatus(err, http.StatusNotFound) {
		return page.Reply{}, err
	}
	last, listErr := client.Operations.List(v.Ctx, v.Client, page.NewestWith("resource_id", v.ID(), 1))
	if listErr != nil || len(last.Items) == 0 {
		return page.Reply{}, err
	}
	return page.Redirect(page.PathTo(page.OperationsSection, last.Items[0].ID)), nil
}
