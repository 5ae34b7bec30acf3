package formpage

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// IsReady reports whether the form was sent, and has no fault that the console can see by itself.
func (p *Form) IsReady() bool {
	if !p.Visit.Pressed(SendButton) {
		return false
	}
	hasFault := func(f *form.Field) bool { return f.Faults != nil }
	if p.IsUnreadable || slices.ContainsFunc(slices.Concat(p.Fields, p.More), hasFault) {
		p.Fail(http.StatusBadRequest, faultsBelow)
	}
	return p.Problem == "" && (p.Parameters == nil || p.Parameters.Notice == "")
}

const faultsBelow = "Nothing was changed. Correct what is marked below, and send the form again."

// SendNothing holds back an edit that changes nothing. A fault of a field takes the place of its message.
func (p *Form) SendNothing() {
	if p.Visit.Pressed(SendButton) {
		p.Fail(http.StatusBadRequest, "Nothing differs from what was stored, so nothing was sent.")
	}
}

// Submit draws the form, or sends its request if the person has asked for that. The function then takes
// the ID of what was changed, and returns the page to go to once the change has succeeded.
func (p *Form) Submit(request client.Request, then func(id string) string) (page.Reply, error) {
	return p.SubmitTo(request, func(_ *page.Visit, answer client.Answer) (page.Reply, error) {
		if answer.Status == http.StatusAccepted {
			return p.follow(answer.OperationID(), then), nil
		}
		var changed api.Common
		err := json.Unmarshal(answer.Body, &changed)
		return page.Redirect(then(changed.ID)), err
	})
}

// SubmitTo is Submit for a caller that answers the post itself, once the API has accepted the request.
func (p *Form) SubmitTo(
	request client.Request, done func(*page.Visit, client.Answer) (page.Reply, error),
) (page.Reply, error) {
	request = p.withWaysOut(request)
	if p.Curl == "" && !p.HasNoCurl {
		p.ShowCurl(request)
	}
	if !p.IsReady() {
		return p.Draw(), nil
	}
	answer, err := p.Visit.Send(request)
	if err != nil {
		return p.Refused(err)
	}
	if p.Failure != "" && !p.KeepsFailure {
		// By the end of the wait, the API has as a rule resolved a failure that the request covers.
		defer p.dismiss(p.Failure)
	}
	return done(p.Visit, answer)
}

// ShowCurl sets the command for a request. It has a key of its own for each body, so that running it twice creates
// once, and running it for other values is no repeat.
func (p *Form) ShowCurl(request client.Request) {
	if p.Parameters != nil {
		request.Body = p.Parameters.WithoutSecrets(request.Body)
	}
	if request.Key != "" {
		request.Key = fmt.Sprintf("%.12x", sha256.Sum256(append([]byte(request.Key), request.Body...)))
	}
	p.Curl = p.Visit.Curl(request)
}

// dismiss keeps someone from sending both a request and its correction. It does nothing to a resolved failure.
func (p *Form) dismiss(operationID string) {
	if _, err := p.Visit.Send(client.Steer(operationID, "dismiss")); err != nil {
		// The form has been accepted, and the failure can still be dismissed on its page.
		p.Visit.Log.WarnContext(p.Visit.Ctx, "a failure was not dismissed", "error", err)
	}
}

// GoTo is the then of Submit for a page that does not depend on the outcome.
func GoTo(address, notice string) func(string) string {
	return func(string) string { return page.Noting(address, notice) }
}

// renewKey lets the form be sent again, where its key would only bring back the first outcome.
func (p *Form) renewKey() {
	if p.Hidden.Has("key") {
		p.Hidden.Set("key", rand.Text())
	}
}

// follow waits a moment for the broker's first answer. If that is a refusal, the person still has
// their form to correct. Work that takes longer is shown on the operation's page.
func (p *Form) follow(operationID string, then func(id string) string) page.Reply {
	const firstWait, longestWait = 50 * time.Millisecond, 1600 * time.Millisecond
	var op api.Operation
	for wait := firstWait; wait <= longestWait; wait *= 2 {
		time.Sleep(wait)
		latest, err := client.Operations.Get(p.Visit.Ctx, p.Visit.Client, operationID)
		if err != nil {
			// The change was accepted, so this failure must not look like that of the form.
			break
		}
		op = latest
		if op.State != model.InProgress || op.Phase == model.PollOperation {
			break
		}
	}
	switch {
	case op.State == model.Failed && op.Type != model.Delete && !p.Danger:
		p.FailWithWords(http.StatusUnprocessableEntity, op.Description)
		p.renewKey()
		p.SetFailure(op.ID)
		return p.Draw()
	case op.ID == "":
		return page.Redirect(page.PathTo(page.OperationsSection, operationID))
	case HasGoneWell(op):
		return page.Redirect(then(op.ResourceID))
	}
	own := page.PathTo(page.OperationsSection, op.ID)
	return page.Redirect(page.With(own, "then", then(op.ResourceID)))
}

// HasGoneWell reports whether an operation has succeeded, and has left nothing at a broker.
func HasGoneWell(op api.Operation) bool { return op.State == model.Succeeded && op.LeftAtBroker == nil }
