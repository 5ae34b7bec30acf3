package e2e_test

import (
	"fmt"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// misbehaviour is a row of OSB's orphan mitigation table, with the points that it leaves open settled.
type misbehaviour struct {
	name   string
	answer tb.Answer
	// status is ours to the caller.
	status                         int
	createMitigated, deleteRetried bool
}

func misbehaviours() []misbehaviour {
	return []misbehaviour{
		{"200 malformed", tb.Answer{Status: 200, Body: "<html>"}, 502, false, false},
		{"201 malformed", tb.Answer{Status: 201, Body: "{"}, 502, true, true},
		{"202 malformed", tb.Answer{Status: 202, Body: `{"operation":7}`}, 502, true, true},
		{"other 2xx", tb.Answer{Status: 204}, 502, true, true},
		{"400", tb.Answer{Status: 400, Body: "{}"}, 400, false, false},
		{"401", tb.Answer{Status: 401, Body: "{}"}, 502, false, false},
		{"408", tb.Answer{Status: 408, Body: "{}"}, 502, true, false},
		{"409", tb.Answer{Status: 409, Body: "{}"}, 409, false, false},
		{"422 ConcurrencyError", tb.Answer{Status: 422, Body: `{"error":"ConcurrencyError"}`}, 422, false, false},
		{"500", brokerDown, 502, true, true},
		{"connection lost", tb.Answer{Status: 500, Drop: true}, 502, true, true},
		{"timeout", tb.Answer{Status: 500, Delay: 2 * shared.BrokerTimeout}, 0, true, true},
	}
}

// failed checks a request that fails at the broker. A status of 0 stands for one that outlasts the budget.
func (r reply) failed(status int) {
	r.c.t.Helper()
	if status == 0 {
		r.ends("failed").has("errors.0.error", "BrokerError").says("in time")
	} else {
		r.fails(status, "BrokerError")
	}
}

func TestMitigationOfCreates(t *testing.T) {
	parallel(t)
	for _, m := range misbehaviours() {
		for create, remove := range map[tb.Kind]tb.Kind{tb.Provision: tb.Deprovision, tb.Bind: tb.Unbind} {
			t.Run(fmt.Sprintf("%s to bind=%t", m.name, create == tb.Bind), func(t *testing.T) {
				t.Parallel()
				f, answer := shared.register(t, usualCatalog), m.answer
				request := func() reply { return f.provision("small", "") }
				if create == tb.Bind {
					instance := f.instance("small")
					request = func() reply { return f.bind(instance, "") }
				}
				answer.Effect = m.createMitigated
				f.broker.Next(create, answer)
				request().failed(m.status)
				f.agrees()
				f.called(create, 1)
				equal(t, "mitigated", len(f.broker.Calls(remove)) > 0, m.createMitigated)
				equal(t, "deletes of anything else", len(f.broker.Calls(tb.Deprovision, tb.Unbind))-len(f.broker.Calls(remove)), 0)
			})
		}
	}
}

func TestUpdatesAreNeverMitigatedAndSomeDeletesAreRetried(t *testing.T) {
	parallel(t)
	for _, m := range misbehaviours() {
		t.Run(m.name, func(t *testing.T) {
			t.Parallel()
			f := shared.register(t, usualCatalog)
			instance := f.instance("small")
			f.broker.Next(tb.Update, m.answer)
			f.patch(instance, `{"service_plan_id":%q}`, f.plan["large"]).failed(m.status)
			f.get(instance).has("service_plan_id", f.plan["small"], "usable", "true", "last_operation.phase", "done")
			f.called(tb.Deprovision, 0)

			for _, step := range []struct {
				kind tb.Kind
				path string
			}{{tb.Unbind, f.binding(instance)}, {tb.Deprovision, f.instance("small")}} {
				f.broker.Next(step.kind, m.answer)
				f.delete(step.path).failed(m.status)
				if m.deleteRetried {
					f.untilGone(step.path)
				} else {
					f.get(step.path).has("usable", "true", "last_operation.phase", "done")
				}
			}
			f.agrees()
		})
	}
}

func TestAnOrphan(t *testing.T) {
	f := setup(t)
	mine, name := f.as(shared.tenant(t, unique("tenant"))), `"name":"db"`
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: `{"description":"disk full"}`, Effect: true})
	f.broker.Always(tb.Deprovision, brokerDown)
	failed := mine.provision("small", "?async=true", name)
	failed.ends("failed").says("disk full").has("errors.0.broker_error.StatusCode", "500")
	orphan := failed.resource()

	mine.get(orphan).is(200).has("orphan", "true", "ready", "false", "usable", "false", "state.conditions.1.status", "true")
	mine.get(instances).has("num_items", "0")
	mine.get(where(instances, "name eq 'db'")).has("items", "[]")
	mine.get(where(instances, "orphan eq true")).has("items.0.id", idIn(orphan))
	equal(t, "what a delete leads to", mine.delete(orphan).operation(), failed.operation())
	mine.bind(orphan, "").fails(422, "ConcurrentOperation")
	f.delete(f.brokerPath).fails(409, "Conflict", idIn(orphan))
	mine.instance("small", name)

	f.awaitCalls(tb.Deprovision, 2)
	op := mine.until(failed.operation(), "broker_message", `The broker "`+f.brokerName+`" answered 500: out of order`).has("phase", "mitigate orphan", "reschedule", "true")
	if op.str("attempts") == "" || op.str("next_attempt_at") == "" || op.str("deletion_scheduled") == "" {
		t.Errorf("the progress is not shown: %v", op)
	}
	f.post(operations+"/"+op.id()+"/cancel", "").fails(409, "Conflict", "force=true")
	f.broker.Always(tb.Deprovision, tb.Answer{})
	f.post(operations+"/"+op.id()+"/retry", "")
	f.agrees()
	mine.get(failed.operation()).has("state", "failed", "phase", "done").says("disk full")
}

func TestAFailedDeleteIsRetriedUntilItIsReplaced(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 500, Header: retryAfter("3000")}) // so that only our requests reach it
	first := f.delete(instance + "?async=true")
	first.ends("failed")
	f.get(instance).has("usable", "false", "orphan", "false")
	f.bind(instance, "").fails(422, "ConcurrentOperation")
	f.patch(instance, `{"parameters":{}}`).fails(422, "ConcurrentOperation")

	second := f.delete(instance + "?async=true")
	f.get(first.operation()).has("phase", "done")
	f.post(operations+"/"+second.ends("failed").id()+"/cancel", "").is(200).has("phase", "done")
	f.get(instance).has("usable", "true")

	f.delete(instance).is(502)
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 400, Body: "{}"})
	f.delete(instance).fails(400, "BrokerError")
	f.binding(instance)
}

func TestAnAsynchronousBindWhoseFetchKeepsFailing(t *testing.T) {
	f := setup(t)
	instance := f.instance("async")
	f.broker.Next(tb.FetchBinding, brokerDown)
	binding := f.binding(instance)
	f.get(binding).has("credentials.password", tb.Password(idIn(binding)))
	f.broker.Always(tb.FetchBinding, tb.Answer{Status: 404, Body: "{}"})
	f.bind(instance, "?async=true").ends("failed").says("404")
	f.agrees()
	f.called(tb.FetchBinding, 2+5)
}

func TestRetryAndCancel(t *testing.T) {
	f := setup(t)
	steer := func(pending reply, action string) reply {
		return f.post(operations+"/"+idIn(pending.operation())+"/"+action, "")
	}
	waiting := func(kind tb.Kind) {
		f.broker.Next(kind, tb.Answer{Status: 202, Body: "{}", Header: retryAfter("3000"), Effect: true})
	}

	waiting(tb.Provision)
	create := f.provision("small", "")
	f.called(tb.Poll, 0)
	steer(create, "retry").is(200)
	create.ends("succeeded")
	steer(create, "retry").fails(409, "Conflict", "ended")

	waiting(tb.Update)
	update := f.patch(create.resource(), `{"service_plan_id":%q}`, f.plan["large"])
	steer(update, "cancel").is(200).has("state", "failed", "phase", "done", "errors.0.error", "Cancelled")
	f.patch(create.resource(), `{"parameters":{}}`).is(200).has("service_plan_id", f.plan["small"])
	f.called(tb.Deprovision, 0)

	waiting(tb.Provision)
	steer(f.provision("small", ""), "cancel").is(200).has("state", "failed", "phase", "mitigate orphan")
	f.agrees()
	f.called(tb.Deprovision, 1)
}

func TestARefusedRepeatOfAnAcceptedDeleteIsRetried(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}", Effect: true}, tb.Answer{Status: 403, Body: "{}"})
	f.broker.Next(tb.Poll, tb.Answer{Status: 404, Body: "{}"})
	f.delete(instance).ends("failed")
	f.untilGone(instance)
	f.agrees()
}

func TestAFailedProvisionIsNotRepeatedAndItsCleanUpBacksOff(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Poll, pollFailed)
	f.broker.Next(tb.Deprovision, brokerDown, tb.Answer{Status: 422, Body: `{"error":"ConcurrencyError"}`}, brokerDown)
	failed := f.provision("async", "?async=true")
	failed.ends("failed")
	f.agrees()
	f.get(failed.operation()).says("out of quota")
	f.called(tb.Provision, 1)
	deletes := f.called(tb.Deprovision, 4)
	for i, call := range deletes {
		equal(t, "query of a delete", call.RawQuery+call.Body, "accepts_incomplete=true&plan_id=async&service_id=db")
		if i > 0 && call.At.Sub(deletes[i-1].At) < shared.PollInterval<<(i-1) {
			t.Errorf("delete %d came %s after the one before", i+1, call.At.Sub(deletes[i-1].At))
		}
	}
}

func TestAMitigationIsSentUntilItSucceeds(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Next(tb.Bind, tb.Answer{Status: 500, Effect: true})
	f.broker.Next(tb.Unbind, brokerDown, brokerDown)
	f.bind(instance, "").is(502)
	f.agrees()
	equal(t, "query of the unbind", f.called(tb.Unbind, 3)[2].RawQuery, "accepts_incomplete=true&plan_id=small&service_id=db")
}
