package services

import (
	"cmp"
	"encoding/json"
	"net/http"

	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// draft is what a form begins with. That is next to nothing, unless it is opened for a failure.
type draft struct {
	api.Request
	// failure is nil for a new form.
	failure *api.Operation
}

// sentField carries a failure's request from post to post, without its parameters. The API drops the request once
// the failure is resolved, which the form's own next failure does.
const sentField = "sent"

// TryAgain opens the form of a failed create, update or bind as it was sent. That takes a post, because the
// parameters may be secrets.
func TryAgain(v *page.Visit) (page.Reply, error) {
	op, err := client.Operations.Get(v.Ctx, v.Client, v.ID())
	if err != nil || !v.IsPost() {
		return page.Redirect(page.PathTo(page.OperationsSection, op.ID)), err
	}
	d := draft{failure: &op}
	if v.Pressed(page.OpenButton) {
		if hasMovedOn(op) {
			return toOutcomeOf(op), nil
		}
		d.Request, err = client.Call[api.Request](v.Ctx, v.Client, requestOf(op.ID))
	} else if json.Unmarshal([]byte(v.Request.PostForm.Get(sentField)), &d.Request) != nil {
		err = client.Refusal(http.StatusBadRequest, "The form lacks the request that it began with. Open it again.")
	}
	switch {
	case err != nil:
		return page.Reply{}, err
	case d.PredecessorID != "":
		return rotateForm(v, d)
	case d.InstanceID != "":
		return bindForm(v, d)
	case op.ResourceType != client.Instances.Path || d.PlatformID != "":
		return page.Message(http.StatusNotFound, "There is no form for that request",
			"The page of its operation can send it unchanged."), nil
	case op.Type == model.Create:
		return provisionForm(v, d)
	}
	return editForm(v, op.ResourceID, d)
}

func requestOf(operationID string) client.Request {
	return client.Request{Method: http.MethodGet, Path: client.Operations.At(operationID) + "/request"}
}

// newForm returns a form that says which failure it is for, if any.
func (d draft) newForm(v *page.Visit, frame page.Frame, button string, intro ...string) *formpage.Form {
	p := formpage.New(v, frame, button)
	p.Intro = intro
	if d.failure == nil {
		return p
	}
	carried := d.Request
	carried.Parameters = nil
	// What was just decoded always encodes.
	text, _ := model.Marshal(carried)
	p.Hidden.Set(sentField, string(text))
	p.Back = page.PathTo(page.OperationsSection, d.failure.ID)
	p.SetFailure(cmp.Or(p.Failure, d.failure.ID))
	p.Intro = []string{"The fields hold what was sent. " + model.Clip(d.failure.Description, 500)}
	if len(d.Context) > 0 || len(d.BindResource) > 0 || d.Maintenance != nil || d.SkipsCheck() || d.hasLabelSteps() {
		p.Intro = append(p.Intro, "What has no field here is sent as before. The curl command shows it.")
	}
	return p
}

func (d draft) hasLabelSteps() bool { return !d.Labels.OfCreate && !d.Labels.IsZero() }

// change returns the call that sends a form, which skips the check of its parameters if the first did.
func change[Body any](d draft, method, path string, body Body) client.Request {
	request := client.AtOnce(client.Change(method, path, body))
	if d.SkipsCheck() {
		request.Query.Set("validate", "false")
	}
	return request
}
