package formpage

import (
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// This file keeps a form from undoing what someone else has changed since it was opened. An edit sends only
// the fields that the person has changed, and is held back if one of those has changed meanwhile. Any other
// form applies only to the version that it has shown.

// AsOpened returns the ETag that the entity had when the form was opened. If that is stale, the API
// refuses, and the form is drawn again for the present version.
func (p *Form) AsOpened(entity api.Common) string {
	p.presentETag = entity.ETag
	return p.Remember(etagName, entity.ETag)
}

const etagName = "etag"

// showPresentVersion is for a form that the API has refused for its ETag.
func (p *Form) showPresentVersion() {
	p.Problem = "It has changed since this page was opened, so nothing was done. " +
		"Check that you still want this, and send the form again."
	if p.presentETag != "" {
		p.Hidden.Set(etagName, p.presentETag)
	}
}

// Edit returns a patch with only those fields of the body that the person has changed since the form was opened.
// It applies to the version that was read for this request, against which the fields are checked.
func Edit[Body any](p *Form, path string, entity api.Common, body Body) client.Request {
	p.RefuseOvertakenFields()
	request := client.Change(http.MethodPatch, path, body)
	request.Body = form.Differences(p.Remember("earlier", form.Snapshot(request.Body)), request.Body)
	request.IfMatch = entity.ETag
	return request
}

// RefuseOvertakenFields holds the form back if the person and someone else have changed the same field.
func (p *Form) RefuseOvertakenFields() {
	typed := map[string]string{}
	labels := map[string]string{}
	for _, field := range slices.Concat(p.Fields, p.More) {
		typed[field.Name] = field.Value
		labels[field.Name] = field.Label
	}
	// Maps of text always encode.
	stored, _ := model.Marshal(p.storedValues)
	wanted, _ := model.Marshal(typed)
	opened := p.Remember("earlier-fields", form.Snapshot(stored))
	overtaken := form.Overtaken(opened, stored, form.Differences(opened, wanted))
	p.RefuseOvertaken(page.Pluck(overtaken, func(name string) string { return labels[name] }))
}

// RefuseOvertaken takes the names of what both have changed. Sending the form again does not help, so that
// the person has seen the other's value before they replace it.
func (p *Form) RefuseOvertaken(names []string) {
	if len(names) == 0 || !p.Visit.Pressed(SendButton) {
		return
	}
	all := model.Clip(strings.Join(page.Pluck(names, page.Quoted), ", "), model.MaxText)
	p.Fail(http.StatusConflict, "Someone else has changed "+all+" since this form was opened, so nothing "+
		"was changed. Open the form again to see that, and make your change there.")
}
