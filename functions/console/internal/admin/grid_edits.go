package admin

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// mostEdits is how many changes a page carries. One post can add a screenful of ticks to that.
const mostEdits = 200

// gridEdits holds the ticks that are not saved, by their cells' keys. Take has the ID of each visibility to delete.
type gridEdits struct {
	Give map[string]bool
	Take map[string]string
}

// editsIn compares the cells that a post has ticked with those that had a visibility when the grid was drawn.
func editsIn(posted url.Values) (gridEdits, error) {
	e := gridEdits{Give: map[string]bool{}, Take: map[string]string{}}
	for _, key := range posted["cell"] {
		e.Give[key] = true
	}
	for _, cell := range posted["had"] {
		visibilityID, key, _ := strings.Cut(cell, " ")
		e.set(key, visibilityID, e.Give[key])
	}
	const limit = 5 * mostEdits
	if e.Count() > limit {
		text := fmt.Sprintf("The request has too many cells. The limit is %d changes, and nothing was changed.", limit)
		return e, client.Refusal(http.StatusBadRequest, text)
	}
	return e, nil
}

// Count returns the number of changes.
func (e gridEdits) Count() int { return len(e.Give) + len(e.Take) }

func (e gridEdits) clone() gridEdits { return gridEdits{maps.Clone(e.Give), maps.Clone(e.Take)} }

func (e gridEdits) forget(key string) {
	delete(e.Give, key)
	delete(e.Take, key)
}

// set takes the ID of the cell's visibility, if it has one.
func (e gridEdits) set(key, visibilityID string, isTicked bool) {
	e.forget(key)
	switch {
	case isTicked && visibilityID == "":
		e.Give[key] = true
	case !isTicked && visibilityID != "":
		e.Take[key] = visibilityID
	}
}

// gridChange is the request for one cell. Only a delete has a visibilityID.
type gridChange struct {
	client.Request
	key, visibilityID string
}

// changes has the creates first, so that a failure leaves nobody without a plan that they should keep.
func (e gridEdits) changes() (changes []gridChange) {
	for _, key := range slices.Sorted(maps.Keys(e.Give)) {
		planID, column, isCell := strings.Cut(key, " ")
		escaped, isTenant := strings.CutPrefix(column, tenantPrefix)
		who, err := url.QueryUnescape(escaped)
		body := api.VisibilityFields{PlanID: model.Some(planID), PlatformID: model.Given(who)}
		if isTenant {
			body.PlatformID = model.Some(allTenants.ID)
			body.Tenant = model.Some(who)
		}
		if isCell && err == nil {
			request := client.Change(http.MethodPost, client.Visibilities.Path, body)
			changes = append(changes, gridChange{Request: request, key: key})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(e.Take)) {
		request := client.Request{Method: http.MethodDelete, Path: client.Visibilities.At(e.Take[key])}
		changes = append(changes, gridChange{Request: request, key: key, visibilityID: e.Take[key]})
	}
	return changes
}

// save forgets each change that it has made, and stops at the first failure. What someone else has done is none.
func (e gridEdits) save(v *page.Visit) error {
	began := time.Now()
	for _, c := range e.changes() {
		if time.Since(began) > workTime {
			return client.Refusal(http.StatusServiceUnavailable, "The time was too short for all. Save again.")
		}
		err := c.send(v)
		isGone := c.visibilityID != "" && client.HasStatus(err, http.StatusNotFound)
		if isGone || client.HasCode(err, model.VisibilityAlreadyExists) {
			err = nil
		}
		// A change that is refused for what it asks would stand in the way of every later save.
		if err == nil || client.HasStatus(err, http.StatusBadRequest) || client.HasStatus(err, http.StatusConflict) {
			e.forget(c.key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// send deletes a visibility only if it is still what the tick stood for.
func (c gridChange) send(v *page.Visit) error {
	if c.visibilityID != "" {
		now, err := client.Visibilities.Get(v.Ctx, v.Client, c.visibilityID)
		if err != nil {
			return err
		}
		if hasLabels(now) || cellKeyOf(now) != c.key {
			return client.Refusal(http.StatusConflict,
				"Someone else has changed a visibility whose tick you took away, so it was not deleted.")
		}
		c.IfMatch = now.ETag
	}
	_, err := v.Send(c.Request)
	return err
}
