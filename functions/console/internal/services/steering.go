package services

import (
	"cmp"
	"net/http"

	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// This file has what a person can do to one operation. Each leads to the operation's page if it has moved on
// since the button was drawn, because that page has the outcome.

// RetryOperation makes an operation's next step due at once.
func RetryOperation(v *page.Visit) (page.Reply, error) {
	own := page.PathTo(page.OperationsSection, v.ID())
	if !v.IsPost() {
		return page.Redirect(own), nil
	}
	_, err := v.Send(client.Retry(v.ID(), false))
	if client.HasStatus(err, http.StatusConflict) {
		return page.Redirect(own), nil
	}
	return page.Redirect(page.Noting(own, "retried")), err
}

// ResendOperation sends a failure's request again as it was, and leads to the new attempt.
func ResendOperation(v *page.Visit) (page.Reply, error) {
	op, err := client.Operations.Get(v.Ctx, v.Client, v.ID())
	if err == nil && !v.IsPost() {
		return page.Redirect(page.PathTo(page.OperationsSection, op.ID)), nil
	}
	if err != nil || hasMovedOn(op) {
		return toOutcomeOf(op), err
	}
	answer, err := v.Send(client.Retry(op.ID, true))
	if answer.Location == "" {
		return page.Redirect(page.Noting(page.PathTo(page.OperationsSection, op.ID), "retried")), err
	}
	return page.Redirect(page.PathTo(page.OperationsSection, answer.OperationID())), nil
}

func hasMovedOn(failure api.Operation) bool { return !failure.Unresolved || failure.RetriedBy != "" }

func toOutcomeOf(failure api.Operation) page.Reply {
	latest := page.PathTo(page.OperationsSection, cmp.Or(failure.RetriedBy, failure.ID))
	return page.Redirect(page.Noting(latest, "moved-on"))
}

// CancelOperation has a cancel confirmed.
func CancelOperation(v *page.Visit) (page.Reply, error) {
	op, err := readOperation(v)
	if err != nil || op.State != model.InProgress {
		return page.Redirect(page.PathTo(page.OperationsSection, v.ID())), err
	}
	p := steeringForm(v, op, "Cancel the operation", "The operation ends as failed. "+
		"After a create, whatever the broker has made is deleted. The broker may still finish an update or a delete.")
	if op.Type == model.Create {
		p.Goes = []string{"The " + op.Noun() + " that is being created"}
		p.AskForName(cmp.Or(op.Name(), op.ResourceID))
	}
	return p.Submit(client.Steer(op.ID, "cancel"), formpage.GoTo(op.URL(), "cancelled"))
}

// DismissOperation has the dismissal of a failure confirmed.
func DismissOperation(v *page.Visit) (page.Reply, error) {
	op, err := readOperation(v)
	if err != nil || !op.Unresolved {
		return page.Redirect(page.PathTo(page.OperationsSection, v.ID())), err
	}
	p := steeringForm(v, op, "Dismiss the failure", parts.WhatDismissingDoes)
	return p.Submit(client.Steer(op.ID, "dismiss"), formpage.GoTo(op.URL(), "dismissed"))
}

func steeringForm(v *page.Visit, op parts.Operation, button, effect string) *formpage.Form {
	own := page.Link{Label: op.FullTitle(), URL: op.URL()}
	p := formpage.New(v, page.Framed(page.OperationsSection, button, own), button)
	p.Intro = []string{effect}
	return p
}
