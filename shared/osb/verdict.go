package osb

import (
	"net/http"

	"servicemanager/shared/model"
)

// Verdict is the kind of an answer, as far as what to do next depends on it.
type Verdict string

// These are the verdicts on the answer to a create, an update or a delete.
const (
	Finished     Verdict = "200, 201, or 410 to a delete"
	Accepted     Verdict = "202"
	Malformed200 Verdict = "200 with a malformed body"
	Malformed    Verdict = "201 or 202 with a malformed body, or another 2xx"
	Rejected     Verdict = "3xx or 4xx"
	Status408    Verdict = "408"
	Unreachable  Verdict = "no connection"
	ServerError  Verdict = "5xx"
	Unanswered   Verdict = "timeout or lost connection"
)

// These are the verdicts on the answer to a poll.
const (
	PollWorking   Verdict = "poll: in progress, or no clear answer"
	PollSucceeded Verdict = "poll: succeeded"
	PollFailed    Verdict = "poll: failed"
	PollGone      Verdict = "poll: 410"
	PollUnknown   Verdict = "poll: 404"
	PollRefused   Verdict = "poll: 400"
	PollExpired   Verdict = "polling limit passed"
)

// Verdict classifies the answer to a create, an update or a delete.
func (a ParsedAnswer) Verdict(t model.OperationType) Verdict {
	// Many brokers send no body where OSB asks for {}. That is fine except for a
	// create, whose body may have held a dashboard URL or credentials.
	harmlesslyEmpty := t != model.Create && len(trimBOM(a.Body)) == 0
	wellFormed := a.Flaw == "" || harmlesslyEmpty
	switch {
	case a.Failure == AddressRefused || a.Failure == NeverConnected:
		return Unreachable
	case a.Failure != "":
		return Unanswered
	case a.Status == http.StatusGone && t == model.Delete:
		return Finished
	case wellFormed && (a.Status == http.StatusOK || a.Status == http.StatusCreated):
		return Finished
	case wellFormed && a.Status == http.StatusAccepted:
		return Accepted
	case a.Status == http.StatusOK:
		return Malformed200
	case a.Status < 300:
		return Malformed
	case a.Status == http.StatusRequestTimeout:
		return Status408
	case a.Status < 500:
		return Rejected
	}
	return ServerError
}

// PollVerdict classifies the answer to a poll. It never returns PollExpired, which only the poller can tell.
func (a ParsedAnswer) PollVerdict() Verdict {
	switch {
	case a.Status == http.StatusOK && a.Result.State == model.Succeeded:
		return PollSucceeded
	case a.Status == http.StatusOK && a.Result.State == model.Failed:
		return PollFailed
	case a.Status == http.StatusGone:
		return PollGone
	case a.Status == http.StatusNotFound:
		return PollUnknown
	case a.Status == http.StatusBadRequest:
		return PollRefused
	}
	return PollWorking
}

// IsWorking reports whether the answer to a poll says that the operation is in progress. The verdict
// PollWorking also covers the answers that say nothing.
func (a ParsedAnswer) IsWorking() bool {
	return a.Status == http.StatusOK && a.Result.State == model.InProgress
}

// IsBusy reports whether the broker has put the request off. It has done nothing, and would take it later.
func (a ParsedAnswer) IsBusy() bool {
	return (&model.BrokerFault{Status: a.Status, Code: a.Result.Error}).IsBusy()
}
