package pages

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"servicemanager/functions/console/internal/form"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// isReady reports whether the form was sent, and has no fault that the console can see by itself.
func (p *formPage) isReady() bool {
	if !p.v.pressed(sendButton) {
		return false
	}
	hasFault := func(f *form.Field) bool { return f.Faults != nil }
	if p.isUnreadable || slices.ContainsFunc(slices.Concat(p.Fields, p.More), hasFault) {
		p.fail(http.StatusBadRequest, faultsBelow)
	}
	return p.Problem == "" && (p.Parameters == nil || p.Parameters.Notice == "")
}

const faultsBelow = "Nothing was changed. Correct what is marked below, and send the form again."

// sendNothing holds back an edit that changes nothing. Its operation would hide an earlier failure.
// A fault of a field takes the place of its message.
func (p *formPage) sendNothing() {
	if p.v.pressed(sendButton) {
		p.fail(http.StatusBadRequest, "Nothing differs from what was stored, so nothing was sent.")
	}
}

// submit draws the form, or sends its request if the person has asked for that. The function then takes
// the ID of what was changed, and returns the page to go to once the change has succeeded.
func (p *formPage) submit(request client.Request, then func(id string) string) (reply, error) {
	return p.submitTo(request, func(answer client.Answer) (reply, error) {
		if answer.OperationID != "" {
			return p.follow(answer.OperationID, then), nil
		}
		var changed api.Common
		err := json.Unmarshal(answer.Body, &changed)
		return redirect(then(changed.ID)), err
	})
}

func (p *formPage) submitTo(request client.Request, done func(client.Answer) (reply, error)) (reply, error) {
	if p.Curl == "" {
		shown := request
		if p.Parameters != nil {
			shown.Body = p.Parameters.WithoutSecrets(request.Body)
		}
		p.Curl = p.v.curl(shown)
	}
	if !p.isReady() {
		return p.draw(), nil
	}
	answer, err := p.v.send(request)
	if err != nil {
		return p.refused(err)
	}
	return done(answer)
}

// goTo is the then of submit for a page that does not depend on the outcome.
func goTo(page, notice string) func(string) string {
	return func(string) string { return noting(page, notice) }
}

// renewKey lets the form be sent again, where its key would only bring back the first outcome.
func (p *formPage) renewKey() {
	if p.Hidden.Has("key") {
		p.Hidden.Set("key", rand.Text())
	}
}

// follow waits a moment for the broker's first answer. If that is a refusal, the person still has
// their form to correct. Work that takes longer is shown on the operation's page.
func (p *formPage) follow(operationID string, then func(id string) string) reply {
	const firstWait, longestWait = 50 * time.Millisecond, 1600 * time.Millisecond
	var op api.Operation
	for wait := firstWait; wait <= longestWait; wait *= 2 {
		time.Sleep(wait)
		latest, err := client.Operations.Get(p.v.ctx, p.v.apiClient, operationID)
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
		p.fail(http.StatusUnprocessableEntity, op.Description)
		p.renewKey()
		return p.draw()
	case op.ID == "":
		return redirect(pathTo(operationsSection, operationID))
	case hasGoneWell(op):
		return redirect(then(op.ResourceID))
	}
	return redirect(with(pathTo(operationsSection, op.ID), "then", then(op.ResourceID), "again", p.again))
}

func hasGoneWell(op api.Operation) bool { return op.State == model.Succeeded && op.LeftAtBroker == nil }
