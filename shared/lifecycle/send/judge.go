package send

import (
	"encoding/json"
	"slices"
	"time"

	"servicemanager/shared/lifecycle/operation"
	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// judgement is a broker's answer with what it means for this operation.
type judgement struct {
	answer  osb.ParsedAnswer
	verdict osb.Verdict
	// fault is what the operation fails with, should the action be to fail or to clean up.
	fault *model.Error
}

// judge adds to the answer's own verdict what only we can know: the polling limit, and the
// permissions that the offering asked for.
func (a attempt) judge(answer osb.ParsedAnswer) judgement {
	j := judgement{answer: answer, fault: answer.Fault(a.subject.Broker.Name)}
	switch {
	case a.op.Phase == model.PollOperation:
		j.verdict = answer.PollVerdict()
		undecided := decide(a.op, j.verdict) == keepPolling || j.verdict == osb.PollUnknown
		if undecided && !time.Now().Before(a.op.Work.PollUntil) {
			j.verdict = osb.PollExpired
			j.fault = model.Errorf(model.BrokerError, "The broker %q did not finish within the polling limit of %s.",
				a.subject.Broker.Name, pollingLimit(a.subject.Plan))
			j.fault.Broker = &model.BrokerFault{TimedOut: true}
			if !answer.IsWorking() {
				j.fault.Description += " " + answer.PollMessage(a.subject.Broker.Name)
			}
		}
	case a.deletes():
		j.verdict = answer.Verdict(model.Delete)
	default:
		j.verdict = answer.Verdict(a.op.Type)
		if missing := a.missingPermission(answer.Result); missing != "" && j.verdict == osb.Finished {
			j.verdict = osb.Malformed
			j.fault.Description = "The binding needs " + missing + ", which the offering does not list in requires."
		}
	}
	return j
}

// missingPermission names a permission that a binding uses although its offering did not ask for it, or is "".
func (a attempt) missingPermission(result osb.Result) string {
	if a.subject.Resource.Kind() != model.Bindings {
		return ""
	}
	var mounts []json.RawMessage
	// Anything but an array mounts nothing.
	_ = json.Unmarshal(result.VolumeMounts, &mounts)
	requires := a.subject.Plan.Service.Requires
	switch {
	case result.SyslogDrainURL != "" && !slices.Contains(requires, "syslog_drain"):
		return "syslog_drain"
	case result.RouteServiceURL != "" && !slices.Contains(requires, "route_forwarding"):
		return "route_forwarding"
	case len(mounts) > 0 && !slices.Contains(requires, "volume_mount"):
		return "volume_mount"
	}
	return ""
}

// pollingLimit is the plan's maximum_polling_duration, if that is shorter than our own limit.
func pollingLimit(plan *model.Plan) time.Duration {
	if seconds := plan.MaxPollingSeconds; seconds > 0 && seconds < int64(operation.MaxPolling/time.Second) {
		return time.Duration(seconds) * time.Second
	}
	return operation.MaxPolling
}
