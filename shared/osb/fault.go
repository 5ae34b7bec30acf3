package osb

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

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
		Description: model.Clip(a.reason(), model.MaxBrokerTextBytes),
	}
	if wait := a.RetryAfter(); wait > 0 && a.Status == http.StatusTooManyRequests {
		fault.RetryAt = time.Now().Add(wait)
	}
	what := model.Clip(a.whatHappened(fault.Code), 2*snippetBytes)
	err := model.Errorf(model.BrokerError, "The broker %q %s.", broker, what)
	if fault.Description != "" {
		err.Description = strings.TrimSuffix(err.Description, ".") + ": " + fault.Description
	}
	err.Broker = fault
	return err
}

// reasonFields are where web frameworks put the text that OSB has in description.
var reasonFields = []string{"message", "error_description", "error_message", "errorMessage", "detail", "reason"}

// reason returns the broker's own words about a failure. Failing those, it quotes the body of an error,
// unless that holds only what we show anyway. A 2xx may hold credentials, so only its error is quoted.
func (a ParsedAnswer) reason() string {
	if a.Result.Description != "" || (a.OK() && a.Result.State != model.Failed) {
		return a.Result.Description
	}
	var fields object
	// A body that is no object has no fields, and is quoted.
	_ = json.Unmarshal(trimBOM(a.Body), &fields)
	for _, name := range reasonFields {
		var text string
		if json.Unmarshal(fields[name], &text) == nil && text != "" {
			return text
		}
	}
	if a.OK() {
		return cmp.Or(a.Result.Error, snippet(model.NullToNil(fields["error"])))
	}
	maps.DeleteFunc(fields, func(name string, value json.RawMessage) bool {
		isFlag := name == "instance_usable" || name == "update_repeatable"
		isCode := name == "error" && a.Result.Error != ""
		isEmpty := model.IsNull(value) || string(value) == `""`
		return isFlag || isCode || isEmpty
	})
	if a.IsObject && len(fields) == 0 {
		return ""
	}
	return snippet(a.Body)
}

func snippet(text []byte) string {
	return model.Clip(strings.Join(strings.Fields(string(text)), " "), snippetBytes)
}

// redirectTarget returns the Location of a 3xx without any password in it, or "".
func (a ParsedAnswer) redirectTarget() string {
	target, err := url.Parse(a.Header.Get("Location"))
	if err != nil || a.Status/100 != 3 {
		return ""
	}
	target.User = nil
	return target.String()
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
	case a.redirectTarget() != "":
		return fmt.Sprintf("answered %d with a redirect, which is not followed, to %q", a.Status, a.redirectTarget())
	case a.OK() && a.Flaw != "":
		return fmt.Sprintf("answered %d with %s", a.Status, a.Flaw)
	case a.Result.State == model.Failed:
		return "reported that the operation failed"
	case errorCode != "":
		return fmt.Sprintf("answered %d %s", a.Status, errorCode)
	}
	return fmt.Sprintf("answered %d", a.Status)
}
