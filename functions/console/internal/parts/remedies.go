package parts

import (
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// Action is a button. One that has a Value posts that, and any other leads to a form.
type Action struct {
	page.Link
	Value string
}

func postTo(label, address, value string) Action {
	return Action{Link: page.Link{Label: label, URL: address}, Value: value}
}

func leadTo(label, address string) Action { return Action{Link: page.Link{Label: label, URL: address}} }

// Remedies returns what the viewer can do about an operation that is at work or has failed.
func (o Operation) Remedies() (actions []Action) {
	if !o.Viewer.Owns(o.Common) || o.State == model.Succeeded {
		return nil
	}
	// One that is in a broker's queue has no next attempt to bring forward.
	if isQueued := o.WaitingFor != "" && o.NextAttemptAt == ""; o.Active && !isQueued {
		actions = append(actions, postTo("Retry now", o.URL()+"/retry", "send"))
	}
	if o.State == model.InProgress {
		return append(actions, leadTo("Cancel", o.URL()+"/cancel"))
	}
	if o.Unresolved && o.RetriedBy != "" {
		return append(actions, leadTo("Follow the new attempt", page.PathTo(page.OperationsSection, o.RetriedBy)))
	}
	if o.Unresolved {
		actions = append(actions, o.repairs()...)
	}
	isLast := o.Subject.LastOperation != nil && o.Subject.LastOperation.ID == o.ID
	isOrphan := isLast && o.Type == model.Create
	isLeft := isOrphan || (o.Subject.URL != "" && (o.Unresolved || o.Active))
	if isLeft && o.Viewer.IsAdmin() && o.Type != model.Update {
		actions = append(actions, leadTo("Force delete", page.With(o.Subject.URL+"/delete", "force", "true")))
	}
	if o.Unresolved {
		actions = append(actions, leadTo("Dismiss", o.URL()+"/dismiss"))
	}
	return actions
}

// repairs returns the ways to ask again for what has failed.
func (o Operation) repairs() (actions []Action) {
	switch {
	case o.IsAPlatformsRequest():
		return nil
	case o.Type == model.Delete && o.Subject.URL != "":
		// That page says what goes with it now.
		return []Action{leadTo("Delete again", o.Subject.URL+"/delete")}
	case o.Type == model.Delete:
		return nil
	case o.ResourceType == client.Brokers.Path && o.Subject.URL != "":
		actions = append(actions, postTo("Refresh again", o.Subject.URL+"/refresh", "send"))
	case o.ResourceType != client.Brokers.Path && o.HasRequest():
		actions = append(actions, postTo("Try again", o.URL()+"/again", "open"))
	}
	if o.HasRequest() {
		actions = append(actions, postTo("Send it unchanged", o.URL()+"/resend", "send"))
	}
	return actions
}

// HasRequest reports whether the API is likely to have what a create or an update has asked for. The releases that
// kept no request kept no name either.
func (o Operation) HasRequest() bool {
	isOpen := o.Unresolved || o.State == model.InProgress
	return isOpen && o.Type != model.Delete && o.ResourceName != "" && !o.IsAPlatformsRequest()
}

// Obstacle says why a failure cannot or should not be sent again, if that is so.
func (o Operation) Obstacle() string {
	switch {
	case !o.Unresolved:
		return ""
	case o.IsAPlatformsRequest():
		return "A platform sent it, so repeat it there."
	case o.Type != model.Delete && !o.HasRequest():
		return "It is from an older release, so its request was not kept."
	case o.Overtaken && o.Type == model.Delete:
		return "It has been updated or bound since, so it may be meant to stay."
	case o.Overtaken:
		return "A later update has set some of the same fields, which sending it again would undo."
	}
	return ""
}

// Reservation says why a failure is not sent again with its group, if that is so. Most of those can still be sent
// by someone who has looked at them.
func (o Operation) Reservation() string {
	switch {
	case o.RetriedBy != "":
		return "It has been sent again already."
	case o.Obstacle() != "":
		return o.Obstacle()
	case len(o.Errors) > 0 && o.Errors[0].Code == model.Cancelled:
		return "Someone has cancelled it."
	case o.ParentID != "":
		return "It is a part of a cascade, which sends it again."
	case o.Type == model.Delete && o.ResourceType != client.Instances.Path && o.ResourceType != client.Bindings.Path:
		return "It deletes a broker or a platform, whose own page says what goes with that."
	}
	return ""
}

// WhatDismissingDoes is for a confirmation.
const WhatDismissingDoes = "Dismissing repairs nothing. A dismissed failure no longer asks for attention, and its " +
	"request is dropped, so it cannot be sent again. A clean-up at the broker goes on."
