package osb

import (
	"fmt"
	"net/http"
	"slices"

	"servicemanager/shared/model"
)

// Message returns the broker's own description, cut to the length that an operation keeps.
func (a ParsedAnswer) Message() string {
	return model.Clip(a.Result.Description, model.MaxBrokerTextBytes)
}

// PollMessage returns what an operation shows of the answer to a poll. That is the broker's own
// description if all is well, and otherwise what is wrong.
func (a ParsedAnswer) PollMessage(broker string) string {
	flaw := a.pollFlaw()
	switch {
	case !a.OK() || a.PollVerdict() == PollFailed:
		return a.Fault(broker).Description
	case flaw == "":
		return a.Message()
	}
	message := fmt.Sprintf("The answer of the broker %q to a poll could not be read: it has %s. %s",
		broker, flaw, a.Result.Description)
	return model.Clip(message, model.MaxBrokerTextBytes)
}

// pollFlaw says why a 2xx to a poll tells nothing about the operation, or is "".
func (a ParsedAnswer) pollFlaw() string {
	const states = `"in progress", "succeeded" or "failed"`
	switch {
	case a.Status != http.StatusOK:
		return fmt.Sprintf("the status %d in place of 200", a.Status)
	case a.IsWorking() || a.PollVerdict() != PollWorking:
		return ""
	case !a.IsObject:
		return a.Flaw
	case a.Result.State == "":
		return "no state that is " + states
	}
	return fmt.Sprintf("the state %q in place of %s", model.Clip(string(a.Result.State), snippetBytes), states)
}

// Unread explains a field of a poll or an error that has the wrong type, and so was ignored.
func (a ParsedAnswer) Unread() []string {
	isPollOrError := !a.OK() || a.Result.State != ""
	matters := slices.Contains([]string{"description", "instance_usable", "update_repeatable"}, a.mistyped)
	if !isPollOrError || !matters {
		return nil
	}
	return []string{"The broker's " + a.mistyped + " could not be read: it has the wrong type."}
}
