package e2e_test

import (
	"strings"
	"testing"

	"servicemanager/cmd/smlocal/server"
	tb "servicemanager/e2e/testbroker"
)

const revision = "/v1/revision"

func TestASuspendedPlatformCanOnlyReadAndDelete(t *testing.T) {
	f := setup(t)
	p, other := f.platform("kubernetes"), f.platform("kubernetes", `"suspended":true`)
	instance, binding := unique("i"), unique("b")
	p.create(p.at(instance), "small").is(201)
	p.create(p.at(instance, binding), "small").is(201)
	f.get(p.path).has("suspended", "false")
	f.patch(p.path, `{"suspended":"yes"}`).fails(400, "BadRequest", "suspended")
	p.patch(p.path, `{"suspended":false}`).is(403)
	f.patch(p.path, `{"suspended":true}`).is(200).has("suspended", "true")
	f.patch(p.path, `{"description":"Other patches keep it."}`).has("suspended", "true")
	sameSet(t, "the suspended platforms", f.all(where(platforms, "suspended eq true and id in ('%s','%s')", p.id, other.id), "id"), p.id, other.id)

	for _, refused := range []reply{
		p.create(p.at(unique("i")), "small"), p.create(p.at(instance), "large"), p.create(p.at(instance, unique("b")), "small"),
		p.patch(p.at(instance), `{"service_id":"db"}`), other.create(other.at(unique("i")), "small"),
	} {
		refused.fails(400, "BadRequest", "suspended")
	}
	f.called(tb.Provision, 1)
	f.called(tb.Bind, 1)
	f.called(tb.Update, 0)
	for _, path := range []string{p.osb + "/catalog", p.at(instance), p.at(instance) + "/last_operation", p.at(instance, binding), brokers, revision} {
		p.get(path).is(200)
	}
	p.remove(p.at(instance, binding), "small").is(200)
	p.remove(p.at(instance), "small").is(200)
	f.patch(p.path, `{"suspended":null}`).has("suspended", "false")
	p.create(p.at(unique("i")), "small").is(201)
}

func TestAPlatformSeesABrokerWhileItHasInstancesThere(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	p, other := f.platform("cloudfoundry"), f.platform("kubernetes")
	sees := func(p platform, want bool) {
		t.Helper()
		for _, list := range []string{brokers, where(brokers, "ready eq true"), where(brokers, "name eq '%s'", f.brokerName), brokers + "?order=desc&max_items=3"} {
			equal(t, "times listed in "+list, strings.Count(strings.Join(p.all(list, "id"), " "), f.brokerID) == 1, want)
		}
		equal(t, "found", p.get(f.brokerPath).status == 200, want)
	}
	visibility, first, orphan := f.show("small", p.id), unique("i"), unique("i")
	p.create(p.at(first), "small").is(201)
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Effect: true})
	p.create(p.at(orphan), "small").is(500)
	f.instance("small")
	sees(p, true)

	f.delete(visibility).is(200)
	sees(p, true)
	sees(other, false)
	sameSet(t, "the plans", p.all(f.own(plans), "id"))
	p.get(p.osb+"/catalog").has("services", "[]")
	p.create(p.at(unique("i")), "small").is(400)

	othersVisibility := f.show("small", other.id)
	f.patch(instances+"/"+first+"?async=false", `{"platform_id":%q}`, other.id).succeeded()
	f.delete(othersVisibility).is(200)
	sees(other, true)
	sees(p, true)
	p.remove(p.at(orphan), "small").is(200)
	sees(p, false)
}

func TestTheRevisionChangesWithWhatThePlatformSeesAndNoMore(t *testing.T) {
	s := private(t, "needs a system in which nothing else changes", func(o *server.Options) { o.CatalogMaxAge = 1 })
	f, hidden := s.register(t, usualCatalog, `"public_plans":false`), s.register(t, usualCatalog, `"public_plans":false`)
	p, other := f.platform("kubernetes"), f.platform("kubernetes")
	last := p.get(revision).is(200).str("revision")
	after := func(what string, changes bool, do func()) {
		t.Helper()
		do()
		next := p.get(revision).is(200).str("revision")
		equal(t, "a change of the revision after "+what, next != last, changes)
		last = next
	}
	var own, public string
	instance, relabel := p.at(unique("i")), `{"labels":[{"op":"add","key":"k","values":["v"]}]}`
	after("nothing", false, func() {})
	after("another platform's visibility", false, func() { f.show("large", other.id) })
	after("a tenant's visibility", false, func() { f.show("large", "service-manager") })
	after("a new broker without visibilities", false, func() { s.register(t, usualCatalog, `"public_plans":false`) })
	after("a hidden broker's new catalog", false, func() { hidden.refresh(tb.WithPlans(tb.Plan("other"))).succeeded() })
	after("its own visibility", true, func() { own = f.show("small", p.id) })
	after("that visibility's labels", true, func() { f.do("PATCH", own, relabel).is(200) })
	after("a visibility that came and went", true, func() { f.delete(f.show("async", p.id)).is(200) })
	after("a public visibility", true, func() { public = f.show("async", "") })
	after("that visibility's move to another platform", true, func() { f.patch(public, `{"platform_id":%q}`, other.id).is(200) })
	after("a provision", false, func() { p.create(instance, "small").is(201) })
	after("a request for an unchanged catalog", false, func() { p.get(p.osb + "/catalog").is(200) })
	after("a refresh that changes nothing", false, func() { f.patch(f.brokerPath, `{}`).succeeded() })
	after("an agent's new pair", false, func() {
		p.put("/v1/credentials", `{"broker_id":%q,"username":"agent","password_hash":"$2a$04$%s"}`, f.brokerID, strings.Repeat("a", 53)).is(200)
	})
	after("the broker's new name", true, func() { f.patch(f.brokerPath, `{"name":"renamed"}`).succeeded() })
	after("the broker's labels", true, func() { f.do("PATCH", f.brokerPath, relabel).succeeded() })
	after("a plan's labels", true, func() { f.do("PATCH", plans+"/"+f.plan["small"], relabel).is(200) })
	after("an offering's labels", true, func() { f.do("PATCH", offerings+"/"+f.all(f.own(offerings), "id")[0], relabel).is(200) })
	after("a field that only the catalog has", true, func() { f.refresh(strings.Replace(usualCatalog, `"id":"small"`, `"id":"small","x":1`, 1)).succeeded() })
	after("a refresh that no admin asked for", true, func() {
		f.broker.SetCatalog(usualCatalog)
		p.get(p.osb + "/catalog").is(200)
	})
	after("the platform's new type", true, func() { f.patch(p.path, `{"type":"other"}`).is(200) })
	after("the last visibility's delete", true, func() { f.delete(own).is(200) })
	p.get(brokers+"?max_items=0").has("num_items", "1")
	after("the new name of a broker that is only in use", true, func() { f.patch(f.brokerPath, `{"name":"again"}`).succeeded() })
	after("the last instance's delete", true, func() { p.remove(instance, "small").is(200) })
	p.get(brokers+"?max_items=0").has("num_items", "0")
	after("a broker with public plans", true, func() { hidden = s.register(t, usualCatalog) })
	after("that broker's delete", true, func() { hidden.delete(hidden.brokerPath).succeeded() })
}

func TestTheBTPOperatorGetsOneErrorAndOthersAnArray(t *testing.T) {
	f := setup(t)
	operator := f.with("client-name", "sap-btp-service-operator")
	operator.unchecked = true // the OpenAPI document has the array
	instance := f.instance("small")
	operator.get(instance).has("last_operation.state", "succeeded", "last_operation.errors", "")
	f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: `{"description":"Too \"big\"."}`})
	accepted := f.patch(instance+"?async=true", `{"parameters":{"a":1}}`)
	failed := accepted.ends("failed")
	list := where(operations, "id eq '%s'", failed.id())
	for path, at := range map[string]string{
		accepted.operation(): "", operations + "/" + failed.id(): "", list: "items.0.", instance: "last_operation.",
		where(instances, "id eq '%s'", idIn(instance)) + "&attach_last_operations=true": "items.0.last_operation.",
	} {
		// The second round gets what the first may have left in a cache.
		for range 2 {
			operator.get(path).mentions(at+"errors.description", `Too "big".`).has(at+"errors.broker_error.StatusCode", "400", at+"id", failed.id())
			f.with("client-name", "smctl").get(path).mentions(at+"errors.0.description", `Too "big".`)
		}
	}
}

func TestASuspendedPlatformCanRepeatWhatWasAccepted(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("i")
	f.broker.Hold(true)
	p.create(p.at(id), "async").is(202)
	f.patch(p.path, `{"suspended":true}`).is(200)
	p.create(p.at(id), "async").is(202)
	f.called(tb.Provision, 2)
	f.broker.Hold(false)
	p.until(p.at(id)+"/last_operation", "state", "succeeded")
	f.get(instances+"/"+id).has("ready", "true")
	p.create(p.at(id), "async").is(200)
	p.create(p.at(id), "async", `"parameters":{"size":"huge"}`).fails(400, "BadRequest", "suspended")

	f.patch(p.path, `{"suspended":false}`).is(200)
	f.broker.Hold(true)
	const update = `{"service_id":"db","parameters":{"size":%d}}`
	p.patch(p.at(id)+"?accepts_incomplete=true", update, 1).is(202)
	f.patch(p.path, `{"suspended":true}`).is(200)
	p.patch(p.at(id)+"?accepts_incomplete=true", update, 1).is(202)
	p.patch(p.at(id)+"?accepts_incomplete=true", update, 2).fails(400, "BadRequest", "suspended")
}
