package osb

import (
	"fmt"
	"strings"

	"servicemanager/shared/model"
)

// snippetBytes is how much we quote of an error code, or of an error page that is not OSB's JSON.
const snippetBytes = 200

// Fault describes the answer as a failure, with the broker's name and its own words.
func (a ParsedAnswer) Fault(broker string) *model.Error {
	fault := &model.BrokerFault{
		Status:      a.Status,
		TimedOut:    a.Failure == TimedOut,
		Code:        model.Clip(a.Result.Error, snippetBytes),
		Description: model.Clip(a.Result.Description, model.MaxBrokerTextBytes),
	}
	unexplained := !a.OK() && fault.Code == "" && fault.Description == ""
	if unexplained && string(trimBOM(a.Body)) != "{}" {
		fault.Description = model.Clip(strings.Join(strings.Fields(string(a.Body)), " "), snippetBytes)
	}
	what := model.Clip(a.whatHappened(fault.Code), 2*snippetBytes)
	err := model.Errorf(model.BrokerError, "The broker %q %s.", broker, what)
	if fault.Description != "" {
		err.Description = strings.TrimSuffix(err.Description, ".") + ": " + fault.Description
	}
	err.Broker = fault
	return err
}

// whatHappened completes a sentence that begins with "The broker".
func (a ParsedAnswer) whatHappened(errorCode string) string {
	switch {
	case a.Failure == TimedOut:
		return "did not answer in time"
	case a.Failure == ConnectionLost:
		return "broke off the connection (" + a.Cause + ")"
	case a.Failure != "":
		return "could not be reached (" + a.Cause + ")"
	case a.OK() && a.Flaw != "":
		return fmt.Sprintf("answered %d with %s", a.Status, a.Flaw)
	case a.Result.State == model.Failed:
		return "reported that the operation failed"
	case errorCode != "":
		return fmt.Sprintf("answered %d %s", a.Status, errorCode)
	}
	return fmt.Sprintf("answered %d", a.Status)
}
