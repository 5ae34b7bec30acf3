package admin

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/formpage"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
	"servicemanager/shared/model"
)

// This file has the confirmations that retry or dismiss a group of failures. Each acts on the failures that it has
// listed and on no others, so it carries their IDs.

// settlement is what a confirmation shows above its button.
type settlement struct {
	Batches []batch
	// Done and Refusals say what an earlier press of the button has come to.
	Done     string
	Refusals []batch
}

// batch is some failures under a title, with the first of their names.
type batch struct {
	Title, Warning string
	Count          int
	Names          []page.Link
}

// RetryFailures sends the requests of a group again.
func RetryFailures(v *page.Visit) (page.Reply, error) {
	return settle(v, "retry", "resent", "Each request is sent again as it was, for the same owner. "+
		"Quotas and schemas are checked anew. Visibilities are not, because you are an admin.")
}

// DismissFailures dismisses a group.
func DismissFailures(v *page.Visit) (page.Reply, error) {
	return settle(v, "dismiss", "dismissed", parts.WhatDismissingDoes)
}

func settle(v *page.Visit, verb, notice, effect string) (page.Reply, error) {
	p := formpage.New(v, page.Framed(page.AttentionSection, page.Capitalised(verb)+" failures"), "")
	p.Intro = []string{effect}
	var shown settlement
	var ids []string
	if v.IsPost() {
		ids = form.NonEmptyLines(v.Request.PostForm.Get("ids"))
		if len(ids) == 0 || len(ids) > mostRead {
			return page.Reply{}, client.Refusal(http.StatusBadRequest, "The form lacks its failures. Open it again.")
		}
	} else {
		all, err := readFailures(v)
		if err != nil {
			return page.Reply{}, err
		}
		failures := selectedBy(v, all.Items)
		if verb == "retry" {
			failures = withoutThoseThatCannotBeSent(p, failures)
		}
		ids = page.Pluck(failures, api.Operation.Identifier)
		shown.Batches, err = batchesOf(v, verb, failures)
		if err != nil {
			return page.Reply{}, err
		}
	}
	if v.Pressed(formpage.SendButton) {
		result, err := settleAll(v, verb, ids)
		if err != nil || result.Done == len(ids) {
			return page.Redirect(page.Noting(page.Root, notice)), err
		}
		ids = result.Left
		shown = whatIsLeft(v, verb, result)
	}
	if len(ids) > 0 {
		p.Button = page.Capitalised(verb) + " " + page.Count(len(ids), "failure")
	} else if !v.IsPost() {
		p.Intro = append(p.Intro, "There is none to "+verb+".")
	}
	p.Hidden.Set("ids", strings.Join(ids, "\n"))
	p.Danger = slices.ContainsFunc(shown.Batches, func(b batch) bool { return b.Warning != "" })
	p.Above = page.PieceOf(templates, "settlement", shown)
	return p.Draw(), nil
}

// withoutThoseThatCannotBeSent also says on the form what it has left out.
func withoutThoseThatCannotBeSent(p *formpage.Form, failures []api.Operation) []api.Operation {
	leftOut := map[string]int{}
	failures = slices.DeleteFunc(failures, func(op api.Operation) bool {
		reason := parts.Operation{Operation: &op}.Reservation()
		leftOut[reason]++
		return reason != ""
	})
	delete(leftOut, "")
	for _, reason := range slices.Sorted(maps.Keys(leftOut)) {
		p.Intro = append(p.Intro, "Left out: "+page.Count(leftOut[reason], "failure")+". "+reason)
	}
	return failures
}

// takenAlong says what goes for good when a delete is sent again.
var takenAlong = map[string]string{
	client.Instances.Path: "Their data goes for good, and after a cascade their bindings too.",
	client.Bindings.Path:  "Their credentials stop working.",
}

func batchesOf(v *page.Visit, verb string, failures []api.Operation) (batches []batch, err error) {
	hasName := func(op api.Operation) bool { return op.ResourceName != "" }
	older, err := parts.WithSubjects(v, slices.DeleteFunc(slices.Clone(failures), hasName))
	for _, op := range failures {
		told := parts.Operation{Operation: &op, Viewer: v.Who}
		if err == nil && !hasName(op) {
			told, older = older[0], older[1:]
		}
		like := batch{Title: told.Title()}
		if verb == "retry" && op.Type == model.Delete {
			like.Warning = takenAlong[op.ResourceType]
		}
		batches = withFailure(batches, like, told)
	}
	return batches, err
}

func whatIsLeft(v *page.Visit, verb string, result outcome) settlement {
	const mostReasons = 20
	done := map[string]string{"retry": "Sent again", "dismiss": "Dismissed"}[verb]
	left := settlement{Done: fmt.Sprintf("%s: %d. Refused: %d.", done, result.Done, len(result.Refused))}
	if result.Left != nil {
		left.Done += fmt.Sprintf(" Still to do: %d. They wait for another operation, "+
			"or the time was too short. Press the button to go on with them.", len(result.Left))
	}
	for _, refusal := range result.Refused {
		_, reason := v.Explain(refusal.Err)
		if len(left.Refusals) >= mostReasons {
			reason = "Others. Send one by itself to see its reason."
		}
		left.Refusals = withFailure(left.Refusals, batch{Title: reason}, refusal.Operation)
	}
	return left
}

// withFailure adds a failure to the batch with the same title, which it begins if there is none.
func withFailure(batches []batch, like batch, op parts.Operation) []batch {
	const mostNames = 100
	i := slices.IndexFunc(batches, func(b batch) bool { return b.Title == like.Title })
	if i < 0 {
		i = len(batches)
		batches = append(batches, like)
	}
	batches[i].Count++
	if len(batches[i].Names) < mostNames {
		batches[i].Names = append(batches[i].Names, page.Link{Label: cmp.Or(op.Name(), op.ResourceID), URL: op.URL()})
	}
	return batches
}
