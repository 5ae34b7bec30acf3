package e2e_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// dialect is how one kind of platform words its requests.
type dialect struct{ version, identity, context, provision, bind string }

var dialects = map[string]dialect{
	"cloudfoundry": {
		"2.15", "cloudfoundry eyJ1c2VyX2lkIjoidS0xIn0=",
		`"context":{"platform":"cloudfoundry","organization_guid":"org-1","space_guid":"space-1","organization_name":"o","space_name":"s","instance_name":"orders","instance_annotations":{}}`,
		`"organization_guid":"org-1","space_guid":"space-1"`, `"app_guid":"app-1","bind_resource":{"app_guid":"app-1","space_guid":"space-1"}`,
	},
	"kubernetes": {
		"2.13", "kubernetes eyJ1c2VybmFtZSI6InUtMSIsImdyb3VwcyI6WyJhIiwiYiJdfQ==",
		`"context":{"platform":"kubernetes","namespace":"shop","clusterid":"c-1","instance_name":"orders"}`,
		`"organization_guid":"c-1","space_guid":"ns-1"`, `"bind_resource":{"app_guid":"ns-1"}`,
	},
}

// completes follows an answer as a platform does: it polls after a 202.
func (p platform) completes(path string, r reply, synchronous int) {
	p.t.Helper()
	if r.status != http.StatusAccepted {
		r.is(synchronous)
		return
	}
	poll := path + "/last_operation?service_id=db&plan_id=async&operation=" + url.QueryEscape(r.str("operation"))
	eventually(p.t, path+" has finished", func() bool {
		r = p.get(poll)
		return r.status == http.StatusGone || r.is(200).str("state") != "in progress"
	})
	if r.status != http.StatusGone {
		r.has("state", "succeeded")
	}
}

func TestAPlatformsLifeCycle(t *testing.T) {
	parallel(t)
	for platformType, d := range dialects {
		for _, plan := range []string{"small", "async"} {
			t.Run(platformType+" "+plan, func(t *testing.T) {
				t.Parallel()
				f := shared.register(t, usualCatalog)
				p, id, bindingID := f.platform(platformType), unique("i"), unique("b")
				p.client = p.with("X-Broker-API-Version", d.version).with("X-Broker-API-Originating-Identity", d.identity)
				instance, binding := instances+"/"+id, bindings+"/"+bindingID
				p.get(p.osb+"/catalog").is(200).has("services.0.plans.#", "3")

				p.completes(p.at(id), p.create(p.at(id), plan, d.context, d.provision), 201)
				p.get(instance).is(200).has("name", "orders", "platform_id", p.id, "ready", "true", "context.platform", platformType,
					"service_plan_id", f.plan[plan], "last_operation.type", "create", "last_operation.state", "succeeded")
				p.get(p.at(id)).is(200).has("plan_id", plan)

				p.completes(p.at(id, bindingID), p.create(p.at(id, bindingID), plan, d.context, d.bind), 201)
				p.get(p.at(id, bindingID)).is(200).has("credentials.password", tb.Password(bindingID))
				f.get(binding).is(200).has("service_instance_id", id, "ready", "true", "credentials", "")

				renamed := strings.Replace(d.context, "orders", "sales", 1)
				p.completes(p.at(id), p.patch(p.at(id)+"?accepts_incomplete=true", `{"service_id":"db","plan_id":"large",%s,"previous_values":{"plan_id":%q}}`, renamed, plan), 200)
				f.get(instance).has("name", "sales", "service_plan_id", f.plan["large"])

				p.completes(p.at(id, bindingID), p.remove(p.at(id, bindingID), "large"), 200)
				p.completes(p.at(id), p.remove(p.at(id), "large"), 200)
				f.get(instance).fails(404, "NotFound")
				f.agrees()
				sameSet(t, "operations", f.all(where(operations, "platform_id eq '%s' and state eq 'succeeded'", p.id), "type"), "create", "create", "update", "delete", "delete")
				equal(t, "identity", f.called(tb.Deprovision, 1)[0].Header.Get("X-Broker-API-Originating-Identity"), d.identity)
			})
		}
	}
}

func TestTheProxyIsTransparent(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("id é+:")
	p.client = p.with("X-Broker-API-Version", "2.11").with("X-Broker-API-Request-Identity", "r, 1").with("Cookie", "a=b")
	const body = "{ \"service_id\":\"db\",\n\"plan_id\":\"small\", \"x-new\":[1.0,1e400,\"<\\u00e9>\"], \"parameters\":{\"k\":\"" + tb.Secret + "\"}}"
	const answer, query = `{ "unknown": 12345678901234567890.0, "operation":"o" }`, "accepts_incomplete=true&x=a%2Cb+c&x=%26"
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Body: answer, Header: http.Header{"Retry-After": {"7"}, "X-Broker-Api-Request-Identity": {"r, 1"}, "Set-Cookie": {"c=d"}}})
	r := p.do("PUT", p.at(url.PathEscape(id))+"?"+query, body).is(202)
	equal(t, "answer", r.body, answer)
	equal(t, "headers", r.header.Get("Retry-After")+r.header.Get("X-Broker-API-Request-Identity")+r.header.Get("Set-Cookie"), "7r, 1")
	call := f.called(tb.Provision, 1)[0]
	equal(t, "request", fmt.Sprint(call.Instance, call.Body, call.RawQuery), id+body+query)
	equal(t, "headers sent", call.Header.Get("X-Broker-API-Version")+call.Header.Get("X-Broker-API-Request-Identity")+call.Header.Get("Cookie"), "2.11r, 1")
	equal(t, "credentials", call.Header.Get("Authorization"), f.broker.Calls(tb.Catalog)[0].Header.Get("Authorization"))

	f.broker.Next(tb.Provision, tb.Answer{Status: 418, Body: `{"description":"mine"}`}, tb.Answer{Status: 403, Body: "plain text"})
	equal(t, "an error", p.create(p.at(unique("i")), "small").is(418).body, `{"description":"mine"}`)
	p.create(p.at(unique("i")), "small").fails(403, "BrokerError", f.brokerName, "403", "plain text")
}

func TestNoIDLeadsToAnotherPath(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes", `"adopt_unknown":true`)
	for _, id := range []string{"..%2F..%2Fadmin", "%2E%2E", "a%3Fb", "a%23b", "a%252Fb", "a%5Cb", "a%0Ab", strings.Repeat("x", 256)} {
		if r := p.create(p.at(id), "small"); r.status != 400 && r.status != 404 {
			t.Errorf("want a refusal of %v", r)
		}
	}
	equal(t, "calls", len(f.broker.Calls(tb.Provision, tb.Stray)), 0)
}

func TestARepeatGetsTheBrokersAnswer(t *testing.T) {
	f := setup(t)
	p, done, pending := f.platform("kubernetes"), unique("i"), unique("i")
	p.create(p.at(done), "small").is(201)
	before := f.get(instances + "/" + done).body
	p.create(p.at(done), "small").is(200)
	p.create(p.at(done), "large").is(409)
	f.broker.Next(tb.Provision, brokerDown)
	p.create(p.at(done), "small").is(500)
	equal(t, "the record", f.get(instances+"/"+done).body, before)

	f.broker.Hold(true)
	p.create(p.at(pending), "async").is(202)
	p.create(p.at(pending), "async").is(202).has("operation", "first")
	p.create(p.at(pending), "async", `"parameters":{}`).is(409)
	f.get(where(operations, "resource_id eq '%s'", pending)).has("items.#.state", `["in progress"]`)
	deletion := p.remove(p.at(pending), "async").is(202)
	f.broker.Hold(false)
	p.completes(p.at(pending), deletion, 0)
	f.agrees()
}

func TestRecordsFollowTheBrokersFailures(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("i")
	f.broker.Next(tb.Provision, tb.Answer{Status: 409, Body: "{}"}, tb.Answer{Status: 500, Body: "{}", Effect: true})
	p.create(p.at(id), "small").is(409)
	f.get(instances+"/"+id).fails(404, "NotFound")
	p.create(p.at(id), "small").is(500)
	f.get(instances+"/"+id).is(200).has("orphan", "true", "last_operation.phase", "done")
	p.create(p.at(id), "large").is(409)
	f.get(instances+"/"+id).is(200).has("orphan", "true", "service_plan_id", f.plan["small"])
	p.create(p.at(id), "small").is(200)
	f.get(instances+"/"+id).has("orphan", "false", "ready", "true")

	failing := unique("i")
	f.broker.Next(tb.Poll, pollFailed, pollFailed)
	p.create(p.at(failing), "async").is(202)
	p.get(p.at(failing)+"/last_operation").has("state", "failed")
	sameSet(t, "orphans", f.orphans(instances), failing)
	f.broker.Next(tb.Update, tb.Answer{Status: 202, Body: "{}"})
	p.patch(p.at(id), `{"service_id":"db","plan_id":"large"}`).is(202)
	p.get(p.at(id)+"/last_operation").has("state", "failed")
	f.get(instances+"/"+id).has("service_plan_id", f.plan["small"], "last_operation.state", "failed")
	f.called(tb.Deprovision, 0)

	p.completes(p.at(failing), p.remove(p.at(failing), "async"), 200)
	p.create(p.at(id, unique("b")), "small").is(201)
	p.remove(p.at(id), "small").is(200)
	f.get(f.own(bindings)).has("num_items", "0")
	f.delete(f.brokerPath).is(200)
}

func TestALongTokenIsSwappedForAHandle(t *testing.T) {
	f := setup(t)
	p, id, token := f.platform("kubernetes"), unique("i"), strings.Repeat("é/", 5000)
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Body: `{"operation":"` + token + `","other":1.0}`, Effect: true})
	accepted := p.create(p.at(id), "async").is(202).has("other", "1.0")
	if handle := accepted.str("operation"); len(handle) > 64 {
		t.Fatalf("the token has %d bytes", len(handle))
	}
	p.completes(p.at(id), accepted, 0)
	equal(t, "the token at the broker is the broker's", f.broker.Calls(tb.Poll)[0].Query.Get("operation") == token, true)
	f.get(instances+"/"+id).has("ready", "true")
}

func TestASilentPlatform(t *testing.T) {
	f := setup(t)
	p, created, deleted := f.platform("kubernetes"), unique("i"), unique("i")
	p.completes(p.at(deleted), p.create(p.at(deleted), "async"), 0)
	p.remove(p.at(deleted), "async").is(202)
	p.create(p.at(created), "async").is(202)
	f.broker.Next(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"in progress"}`, Effect: true})
	f.until(instances+"/"+created, "ready", "true")
	f.untilGone(instances + "/" + deleted)
	p.get(p.at(created)+"/last_operation").is(200).has("state", "succeeded")
	p.get(p.at(deleted) + "/last_operation").is(410)
	f.called(tb.Deprovision, 1)
}

func TestASilentPlatformWhoseBrokerCannotBeAsked(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("i")
	f.broker.Always(tb.Poll, brokerDown)
	accepted := p.create(p.at(id), "async").is(202)
	f.until(instances+"/"+id, "last_operation.errors.0.error", "OutcomeUnknown").has("orphan", "true", "last_operation.phase", "done")
	f.broker.Always(tb.Poll, tb.Answer{})
	p.completes(p.at(id), accepted, 0)
	f.get(instances+"/"+id).has("orphan", "false", "ready", "true", "last_operation.state", "succeeded")
	f.called(tb.Deprovision, 0)
}

func TestAPollOrAFetchCorrectsTheRecord(t *testing.T) {
	f := setup(t)
	p, id, bindingID := f.platform("kubernetes"), unique("i"), unique("b")
	f.broker.Next(tb.Provision, tb.Answer{Status: 502, Body: "{}", Effect: true})
	p.create(p.at(id), "async").is(502)
	p.until(p.at(id)+"/last_operation", "state", "succeeded")
	f.get(instances+"/"+id).has("ready", "true", "orphan", "false")

	p.completes(p.at(id, bindingID), p.create(p.at(id, bindingID), "async"), 0)
	f.broker.Next(tb.FetchBinding, tb.Answer{Status: 200, Body: `{"metadata":{"expires_at":"2040-01-01T00:00:00.0Z"}}`})
	p.get(p.at(id, bindingID)).is(200)
	f.get(bindings+"/"+bindingID).has("expires_at", "2040-01-01T00:00:00.000000Z")
}

func TestAnIDIsUsedAgainAfterADeleteThatWasNeverPolled(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("i")
	p.create(p.at(id), "small").is(201)
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}", Effect: true})
	p.remove(p.at(id), "small").is(202)
	p.create(p.at(id), "large").is(201)
	p.get(p.at(id)+"/last_operation").has("state", "succeeded")
	f.get(instances+"/"+id).is(200).has("service_plan_id", f.plan["large"], "usable", "true", "last_operation.type", "create")
	f.agrees()
}

func TestAnAnswerOverTheLimit(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("i")
	f.broker.Always(tb.Provision, tb.Answer{Status: 201, Body: `{"x":"` + strings.Repeat("x", 1<<20) + `"}`, Effect: true})
	f.provision("small", "").fails(502, "BrokerError", "limit of 1 MiB")
	p.create(p.at(id), "small").fails(502, "BrokerError", "limit of 1 MiB")
	f.get(instances+"/"+id).has("orphan", "true")
	p.remove(p.at(id), "small").is(200)
	f.agrees()
}
