package e2e_test

import (
	"slices"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

var brokerDown = tb.Answer{Status: 500, Body: `{"description":"out of order"}`}

func TestCascadeDeletesChildrenFirst(t *testing.T) {
	f := setup(t)
	instance := f.instance("async")
	children := []string{idIn(f.binding(instance)), idIn(f.binding(instance))}
	f.broker.Hold(true)
	cascade := f.delete(instance + "?cascade=true")
	equal(t, "a repeated cascade", f.delete(instance+"?cascade=true").operation(), cascade.operation())
	f.awaitCalls(tb.Unbind, 2)
	f.bind(instance, "").fails(422, "ConcurrentOperation")
	f.called(tb.Deprovision, 0)
	f.broker.Hold(false)
	op := cascade.ends("succeeded")
	sameSet(t, "transitive resources", op.strings("transitive_resources.#.id"), children...)
	f.get(where(operations, "resource_id eq '%s' and type eq 'delete'", children[0])).has("items.0.parent_id", op.id())
	f.agrees()
	f.get(instance).fails(404, "NotFound")
}

func TestCascadeFromAPlatformAndFromABroker(t *testing.T) {
	f := setup(t)
	leaving, staying := f.platform("kubernetes"), f.platform("kubernetes")
	for _, p := range []platform{leaving, staying} {
		id := unique("i")
		p.create(p.at(id), "small").is(201)
		p.create(p.at(id, unique("b")), "small").is(201)
	}
	f.binding(f.instance("small"))
	f.delete(leaving.path).fails(409, "Conflict", "service instances")
	f.delete(leaving.path + "?cascade=true").ends("succeeded")
	f.agrees()
	equal(t, "resources left", len(f.broker.Holdings()), 4)

	f.delete(f.brokerPath + "?cascade=true").ends("succeeded")
	sameSet(t, "what the broker holds", f.broker.Holdings())
	f.get(f.brokerPath).fails(404, "NotFound")
	f.delete(staying.path).is(200)
}

func TestACascadeFailsWithItsChild(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	binding := f.binding(instance)
	f.broker.Next(tb.Unbind, tb.Answer{Status: 400, Body: `{"description":"still in use"}`})
	f.delete(f.brokerPath+"?cascade=true").ends("failed").says(idIn(binding), "still in use")
	f.get(instance).has("usable", "true")
	f.instance("small")
	f.delete(f.brokerPath + "?cascade=true").ends("succeeded")
	sameSet(t, "what the broker holds", f.broker.Holdings())
}

func TestForce(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	tried, purged := f.instance("small"), tenant.instance("small")
	f.binding(tried)
	f.broker.Always(tb.Unbind, brokerDown)
	f.broker.Always(tb.Deprovision, brokerDown)
	f.delete(tried+"?cascade=true&force=true").ends("succeeded").has("broker_message", `The broker "`+f.brokerName+`" answered 500: out of order`)
	tenant.delete(purged+"?force=true").fails(403, "Forbidden", "admin")

	f.broker.Hold(true)
	stuck := f.provision("async", "")
	f.delete(f.brokerPath + "?force=true").succeeded()
	stuck.ends("failed").has("errors.0.error", "Cancelled")
	f.get(f.own(instances)).has("num_items", "0")
	f.called(tb.Unbind, 1)
	f.called(tb.Deprovision, 1)
}

func TestWhatAPlatformOwnsIsItsOwn(t *testing.T) {
	f := setup(t)
	p, id, bindingID := f.platform("kubernetes"), unique("i"), unique("b")
	p.create(p.at(id), "small").is(201)
	p.create(p.at(id, bindingID), "small").is(201)
	instance, binding := instances+"/"+id, bindings+"/"+bindingID
	f.delete(binding).fails(403, "Forbidden", p.id)
	f.delete(instance+"?cascade=true").fails(403, "Forbidden")
	f.patch(instance, `{"name":"mine"}`).fails(403, "Forbidden")
	f.patch(binding, `{"name":"mine"}`).fails(403, "Forbidden")
	f.bind(instance, "").fails(403, "Forbidden")
	f.patch(instance, `{"labels":[{"op":"add","key":"k","values":["v"]}]}`).is(200)
	f.delete(instance + "?force=true").is(200)
	f.get(binding).fails(404, "NotFound")
	equal(t, "calls", len(f.broker.Calls(tb.Update, tb.Unbind, tb.Deprovision)), 0)
}

func TestDeletingThroughTheCollection(t *testing.T) {
	f := setup(t)
	kind := unique("type")
	first, busy, last := f.platform(kind), f.platform(kind), f.platform(kind)
	busy.create(busy.at(unique("i")), "small").is(201)
	f.delete(platforms).fails(400, "BadRequest", "fieldQuery")
	f.delete(platforms+"?fieldQuery=").fails(400, "InvalidFieldQuery")
	for _, emptied := range []string{"&fieldQuery=", "&fieldQuery=+", "&labelQuery=", "&labelQuery"} {
		f.delete(where(platforms, "type eq '%s'", kind) + emptied).is(400)
	}
	f.delete(where(platforms, "name eq 'nobody'")).fails(404, "NotFound")
	f.delete(where(platforms, "type eq '%s'", kind)).fails(409, "Conflict", busy.id, first.id)
	sameSet(t, "platforms", f.all(where(platforms, "type eq '%s'", kind), "id"), busy.id, last.id)
	f.delete(f.own(visibilities)).is(200).has("deleted.#", "3")
	f.delete(where(brokers, "name eq '%s'", f.brokerName)+"&force=true").is(200).has("deleted.0", f.brokerID)
	f.delete(f.own(instances)).fails(405, "MethodNotAllowed")
}

func TestMoreChildrenThanOneStepTakes(t *testing.T) {
	var many []string
	for range 120 {
		many = append(many, tb.Plan(unique("plan")))
	}
	f := private(t, "would keep the emulator busy for minutes", noChange).register(t, tb.WithPlans(slices.Concat(many, []string{tb.Plan("small")})...))
	f.delete(f.own(visibilities)).fails(400, "BadRequest", "100")
	for range 105 {
		f.instance("small")
	}
	f.delete(f.brokerPath + "?cascade=true").ends("succeeded")
	sameSet(t, "what the broker holds", f.broker.Holdings())
	for _, collection := range []string{instances, plans, visibilities} {
		f.get(collection+"?max_items=0").has("num_items", "0")
	}
}

func TestARefusedDeleteLeavesTheInstanceAlive(t *testing.T) {
	f := setup(t)
	instance, broken := f.instance("small"), f.instance("small")
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 400, Body: "{}"}, tb.Answer{Status: 400, Body: `{"instance_usable":false}`})
	f.delete(instance).fails(400, "BrokerError")
	f.delete(broken).fails(400, "BrokerError")
	f.bind(broken, "").fails(422, "UnprocessableEntity", "unusable")
	f.delete(f.binding(instance)).is(200)
	f.patch(instance, `{"parameters":{"a":1}}`).is(200)
	f.delete(instance).is(200)
	f.delete(broken).is(200)
	for _, call := range f.broker.Calls(tb.Unbind, tb.Deprovision) {
		equal(t, "query of a delete", call.RawQuery, "accepts_incomplete=true&plan_id=small&service_id=db")
	}
}

func TestANewDeleteFollowsAFailedOne(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 202, Body: "{}"}, tb.Answer{Status: 400, Header: retryAfter("3000")})
	f.broker.Next(tb.Poll, tb.Answer{Status: 400, Body: `{"description":"bucket not empty"}`})
	failed := f.delete(instance)
	failed.ends("failed").says("bucket not empty")
	f.until(failed.operation(), "broker_message", `The broker "`+f.brokerName+`" answered 400.`)
	f.delete(instance).is(200)
	f.agrees()
}

func TestABrokerThatIsGoneForGood(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	binding := f.binding(instance)
	f.server.Close()
	f.delete(binding).fails(502, "BrokerError", "could not be reached")
	f.get(binding).is(200)
	f.delete(instance + "?force=true").is(200)
	f.get(binding).fails(404, "NotFound")
	f.delete(f.brokerPath).is(200)
}
