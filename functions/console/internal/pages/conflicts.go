package pages

import (
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// This file keeps a form from undoing what someone else has changed since it was opened. An edit sends only
// the fields that the person has changed, and is held back if one of those has changed meanwhile. Any other
// form applies only to the version that it has shown.

// asOpened returns the ETag that the entity had when the form was opened. If that is stale, the API
// refuses, and the form is drawn again for the present version.
func (p *formPage) asOpened(entity api.Common) string {
	p.presentETag = entity.ETag
	return p.remember(etagName, entity.ETag)
}

const etagName = "etag"

// showPresentVersion is for a form that the API has refused for its ETag.
func (p *formPage) showPresentVersion() {
	p.Problem = "It has changed since this page was opened, so nothing was done. " +
		"Check that you still want this, and send the form again."
	if p.presentETag != "" {
		p.Hidden.Set(etagName, p.presentETag)
	}
}

// edit returns a patch with only those fields of the body that the person has changed since the form was opened.
// It applies to the version that was read for this request, against which the fields are checked.
func edit[Body any](p *formPage, path string, entity api.Common, body Body) client.Request {
	p.refuseOvertakenFields()
	request := client.Change(http.MethodPatch, path, body)
	request.Body = form.Differences(p.remember("earlier", form.Snapshot(request.Body)), request.Body)
	request.IfMatch = entity.ETag
	return request
}

// refuseOvertakenFields holds the form back if the person and someone else have changed the same field.
func (p *formPage) refuseOvertakenFields() {
	typed := map[string]string{}
	labels := map[string]string{}
	for _, field := range slices.Concat(p.Fields, p.More) {
		typed[field.Name] = field.Value
		labels[field.Name] = field.Label
	}
	// Maps of text always encode.
	stored, _ := model.Marshal(p.storedValues)
	wanted, _ := model.Marshal(typed)
	opened := p.remember("earlier-fields", form.Snapshot(stored))
	overtaken := form.Overtaken(opened, stored, form.Differences(opened, wanted))
	p.refuseOvertaken(pluck(overtaken, func(name string) string { return labels[name] }))
}

// refuseOvertaken takes the names of what both have changed. Sending the form again does not help, so that
// the person has seen the other's value before they replace it.
func (p *formPage) refuseOvertaken(names []string) {
	if len(names) == 0 || !p.v.pressed(sendButton) {
		return
	}
	all := model.Clip(strings.Join(pluck(names, quoted), ", "), model.MaxText)
	p.fail(http.StatusConflict, "Someone else has changed "+all+" since this form was opened, so nothing "+
		"was changed. Open the form again to see that, and make your change there.")
}
