package e2e_test

import (
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestUpdateKeepsOldValuesUntilItSucceeds(t *testing.T) {
	f := setup(t)
	before, after := unique("before"), unique("after")
	instance := f.instance("async", `"name":"`+before+`"`, `"parameters":{"a":1,"b":2}`)
	f.broker.Hold(true)
	f.broker.Next(tb.Update, tb.Answer{Status: 202, Body: `{"dashboard_url":"https://new.example.com","metadata":{"a":1}}`, Effect: true})
	pending := f.patch(instance, `{"name":%q,"service_plan_id":%q,"parameters":{"b":3},"labels":[{"op":"add","key":"k","values":["v"]}]}`, after, f.plan["large"])
	f.get(instance).is(200).has("name", before, "service_plan_id", f.plan["async"], "labels", "{}", "last_operation.state", "in progress",
		"dashboard_url", "https://dashboard.example.com/db", "metadata", "")
	f.provision("small", "", `"name":"`+after+`"`).fails(422, "ConcurrentOperation")
	f.lastSent(tb.Update).has("plan_id", "large", "previous_values.plan_id", "async", "parameters", `{"b":3}`, "context.instance_name", after)

	f.broker.Hold(false)
	pending.ends("succeeded")
	polls := f.broker.Calls(tb.Poll)
	equal(t, "plan_id of the poll", polls[len(polls)-1].Query.Get("plan_id"), "async")
	f.get(instance).has("name", after, "service_plan_id", f.plan["large"], "labels.k.0", "v", "context.instance_name", after, "metadata.a", "1")
	f.get(where(instances, "service_plan_id eq '%s'", f.plan["async"])).has("num_items", "0")
	f.instance("small", `"name":"`+before+`"`)
}

func TestWhichUpdatesReachTheBroker(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", tb.AllFeatures, tb.Plan("small")),
		tb.Service("plain", `"bindable":true`, tb.Plan("fixed"), tb.Plan("movable", `"plan_updateable":true`))))
	aware, plain := f.instance("small"), f.instance("fixed")
	f.patch(aware+"?async=true", `{"labels":[{"op":"add","key":"k","values":["v"]}]}`).is(200)
	f.patch(aware, `{"service_plan_id":%q,"parameters":null}`, f.plan["small"]).is(200)
	name := unique("db")
	f.patch(plain, `{"name":%q}`, name).is(200).has("name", name)
	f.patch(aware, `{"name":%q}`, name).fails(409, "Conflict")
	f.patch(aware, `{"name":null}`).fails(400, "BadRequest", "name")
	f.patch(plain, `{"service_plan_id":%q}`, f.plan["movable"]).fails(400, "BadRequest", "plan_updateable")
	f.patch(aware, `{"service_plan_id":%q}`, f.plan["movable"]).fails(400, "BadRequest", "another offering")
	f.patch(aware, `{"service_plan_id":"none"}`).fails(404, "NotFound")
	f.called(tb.Update, 0)

	f.patch(aware, `{"name":%q}`, unique("db")).is(200)
	f.lastSent(tb.Update).has("parameters", "")
	f.patch(plain, `{"parameters":{"a":1}}`).is(200)
	f.broker.Next(tb.Update, tb.Answer{Status: 200, Body: `{"dashboard_url":"https://new.example.com"}`})
	f.patch(f.instance("movable"), `{"service_plan_id":%q}`, f.plan["fixed"]).is(200).has("dashboard_url", "https://new.example.com")
	f.called(tb.Update, 3)
}

func TestInstanceUsableAndUpdateRepeatable(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Next(tb.Update, tb.Answer{Status: 500, Body: `{"description":"half done","instance_usable":false,"update_repeatable":false}`})
	f.patch(instance, `{"parameters":{"a":1,"b":2}}`).fails(502, "BrokerError", "half done")
	f.get(instance).has("usable", "false", "ready", "true")
	f.bind(instance, "").fails(422, "UnprocessableEntity", "unusable")
	f.patch(instance, `{"parameters":{"b":2,"a":1}}`).fails(422, "UnprocessableEntity", "repeating")
	f.called(tb.Update, 1)
	f.patch(instance, `{"parameters":{"a":2}}`).is(200).has("usable", "true")
	f.binding(instance)
	f.called(tb.Deprovision, 0)
}

func TestMaintenanceInfo(t *testing.T) {
	parallel(t)
	at := func(version string) string {
		return tb.WithPlans(tb.Plan("small", `"maintenance_info":{"version":"`+version+`"}`))
	}
	f := shared.register(t, at("1.0.0"))
	instance := f.instance("small")
	f.lastSent(tb.Provision).has("maintenance_info.version", "1.0.0")

	f.broker.SetCatalog(at("2.0.0"))
	f.broker.Next(tb.Provision, tb.Answer{Status: 422, Body: `{"error":"MaintenanceInfoConflict"}`})
	f.provision("small", "").fails(422, "BrokerError", "MaintenanceInfoConflict")
	f.until(plans+"/"+f.plan["small"], "maintenance_info.version", "2.0.0")

	f.patch(instance, `{"parameters":{"a":1}}`).is(200).has("maintenance_info.version", "1.0.0")
	f.lastSent(tb.Update).has("maintenance_info", "")
	f.patch(instance, `{"maintenance_info":{"version":"3.0.0"}}`).fails(422, "UnprocessableEntity", "2.0.0")
	f.patch(instance, `{"maintenance_info":{"version":"2.0.0"}}`).is(200).has("maintenance_info.version", "2.0.0")
	f.lastSent(tb.Update).has("maintenance_info.version", "2.0.0", "previous_values.maintenance_info.version", "1.0.0")
}

func TestBindingNames(t *testing.T) {
	f := setup(t)
	one, other := f.instance("small"), f.instance("small")
	first, second := f.binding(one, `"name":"a"`), f.binding(one, `"name":"b"`)
	f.binding(other, `"name":"a"`)
	f.bind(one, "", `"name":"a"`).fails(409, "Conflict")
	f.patch(second, `{"name":"a"}`).fails(409, "Conflict")
	f.patch(first, `{"name":"c"}`).is(200).has("name", "c", "credentials.password", tb.Password(idIn(first)))
	f.patch(second, `{"name":"a"}`).is(200)
	f.patch(second, `{"parameters":{"x":1}}`).fails(400, "BadRequest", "Only the name")
	f.called(tb.Bind, 3)
}

func TestWhatAFailedPollSaysOfAnInstance(t *testing.T) {
	f := setup(t)
	instance, refused := f.instance("async"), unique("db")
	unsound := tb.Answer{Status: 200, Body: `{"state":"failed","instance_usable":false,"update_repeatable":false}`}
	f.broker.Next(tb.Poll, unsound)
	f.patch(instance, `{"name":%q}`, refused).ends("failed")
	f.get(instance).has("usable", "false")
	f.patch(instance, `{"name":%q}`, refused).fails(422, "UnprocessableEntity", "repeating")
	f.patch(instance, `{"name":%q}`, unique("db")).ends("succeeded")
	f.patch(instance, `{"name":%q}`, refused).ends("succeeded") // the instance is no longer as it was

	p, id := f.platform("kubernetes"), unique("i")
	p.completes(p.at(id), p.create(p.at(id), "async"), 0)
	f.broker.Next(tb.Poll, unsound)
	p.patch(p.at(id)+"?accepts_incomplete=true", `{"service_id":"db"}`).is(202)
	p.get(p.at(id)+"/last_operation").has("state", "failed")
	f.get(instances+"/"+id).has("usable", "false")
}

func TestARejectedUpdateEnds(t *testing.T) {
	f := setup(t)
	instance := f.instance("async")
	f.broker.Next(tb.Update, tb.Answer{Status: 422, Body: `{"description":"not supported"}`})
	f.patch(instance+"?async=true", `{"service_plan_id":%q}`, f.plan["large"]).ends("failed").says("not supported").has("phase", "done")
	f.broker.Next(tb.Poll, pollFailed)
	f.patch(instance+"?async=true", `{"service_plan_id":%q}`, f.plan["large"]).ends("failed").says("out of quota").has("phase", "done")
	f.binding(instance)
	f.get(instance).has("service_plan_id", f.plan["async"])
	f.called(tb.Update, 2)
	f.called(tb.Deprovision, 0)
}
