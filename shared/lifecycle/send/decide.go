package send

import (
	"net/http"
	"time"

	"servicemanager/shared/lifecycle/internal/tracking"
	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// action is what a broker's answer leads to. act.go carries each out.
type action string

const (
	succeed     action = "succeed"
	poll        action = "poll"
	keepPolling action = "keep polling"
	fetch       action = "fetch, then succeed"
	fail        action = "fail"
	cleanUp     action = "clean up"
	resend      action = "send again"

	// These two are not in the table, as they depend on more than the verdict.
	waitForTurn action = "wait until the broker is no longer busy"
	leaveBehind action = "succeed without the broker"
)

// actions is one row of the decision table.
type actions struct{ create, update, delete, duringCleanUp action }

// decisions is the table from answer to action. Its columns are for a create, an update, a delete,
// and a delete during a clean-up. A test keeps docs/operations.md equal to it.
var decisions = map[osb.Verdict]actions{
	osb.Finished:      {succeed, succeed, succeed, succeed},
	osb.Accepted:      {poll, poll, poll, poll},
	osb.Malformed200:  {fail, fail, fail, resend},
	osb.Malformed:     {cleanUp, fail, cleanUp, resend},
	osb.Rejected:      {fail, fail, fail, resend},
	osb.Status408:     {cleanUp, fail, fail, resend},
	osb.Unreachable:   {fail, fail, fail, resend},
	osb.ServerError:   {cleanUp, fail, cleanUp, resend},
	osb.Unanswered:    {cleanUp, fail, cleanUp, resend},
	osb.PollWorking:   {keepPolling, keepPolling, keepPolling, keepPolling},
	osb.PollSucceeded: {fetch, fetch, succeed, succeed},
	osb.PollFailed:    {cleanUp, fail, cleanUp, resend},
	osb.PollGone:      {keepPolling, keepPolling, succeed, succeed},
	osb.PollUnknown:   {keepPolling, keepPolling, resend, resend},
	osb.PollRefused:   {keepPolling, keepPolling, cleanUp, resend},
	osb.PollExpired:   {cleanUp, fail, cleanUp, resend},
}

// decide looks the action up in the table.
func decide(op *model.Operation, verdict osb.Verdict) action {
	row := decisions[verdict]
	var chosen action
	switch {
	case isCleaningUp(op):
		return row.duringCleanUp
	case op.Type == model.Update:
		return row.update
	case op.Type == model.Delete:
		chosen = row.delete
	default:
		chosen = row.create
	}
	// If an earlier answer was lost, that request may have taken effect, whatever this one's answer is.
	if chosen == fail && op.Work.Doubt {
		return cleanUp
	}
	return chosen
}

// choose is decide, with the exceptions that depend on more than the verdict.
func (a attempt) choose(j judgement) action {
	if a.isPutOff(j.answer) {
		return waitForTurn
	}
	if a.op.Phase == model.FetchResult {
		return a.chooseAfterFetch(j)
	}
	chosen := decide(a.op, j.verdict)
	switch {
	case chosen == fetch && !a.canFetch():
		return succeed
	case chosen == succeed && a.deletes() && a.createMayStillFollow():
		return resend
	case j.answer.IsBusy():
		// That is no answer to the delete, so it neither satisfies force nor shows that the resource stays.
		return chosen
	case a.op.Work.Force && (chosen == fail || chosen == cleanUp):
		// A forced delete removes the record whatever else the broker says.
		return leaveBehind
	case chosen == cleanUp && a.brokerKeepsResource(j):
		return fail
	}
	return chosen
}

// chooseAfterFetch lets an instance succeed whatever its fetch says, because the broker has said
// that it exists. A binding is of no use without the credentials that the fetch brings.
func (a attempt) chooseAfterFetch(j judgement) action {
	const maxFetches = 5
	switch {
	case a.subject.Resource.Kind() != model.Bindings || j.verdict == osb.Finished:
		return succeed
	case a.op.Work.Attempts < maxFetches:
		return resend
	}
	return cleanUp
}

// canFetch is always true for a binding, as OSB requires that of a broker that binds asynchronously.
func (a attempt) canFetch() bool {
	return a.subject.Resource.Kind() == model.Bindings || a.subject.Plan.Service.InstancesRetrievable
}

// createMayStillFollow reports whether the delete that has just succeeded was sent while an
// unanswered create could still take effect. The resource may then come back.
func (a attempt) createMayStillFollow() bool {
	sentAt := a.step.ClaimedAt
	if a.op.Phase == model.PollOperation {
		sentAt = a.op.Work.SentAt
	}
	return sentAt.Before(a.createsEndAt())
}

// createsEndAt is the last moment at which an unanswered create can take effect, whichever operation sent it.
// A platform may repeat its create while our delete runs, so the record is asked each time.
func (a attempt) createsEndAt() time.Time {
	return operation.Later(a.op.Work.SettledAt, tracking.LateCreateEndsAt(a.subject.Resource))
}

// brokerKeepsResource is about a delete that took the place of an earlier delete's retries. If
// the broker refuses its first request, it still has the resource. A 422 may mean that it is busy.
func (a attempt) brokerKeepsResource(j judgement) bool {
	refused := j.verdict == osb.Rejected && j.answer.Status != http.StatusUnprocessableEntity
	firstSend := a.op.Work.Attempts == 1 && a.op.Work.Retries == 0
	return refused && firstSend && a.subject.Resource.Base().Ready
}
