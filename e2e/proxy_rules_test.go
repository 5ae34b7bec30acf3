package e2e_test

import (
	"net/http"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestTheCatalogIsCutToWhatIsVisible(t *testing.T) {
	parallel(t)
	small := tb.Plan("small", `"x-own":{"n":1.10}`)
	f := shared.register(t, tb.CatalogOf(
		tb.Service("db", `"bindable":true,"dashboard_client":{"secret":"`+tb.Secret+`"}`, small, tb.Plan("large"), tb.Plan("k8s", `"metadata":{"supportedPlatforms":["kubernetes"]}`)),
		tb.Service("hidden", tb.AllFeatures, tb.Plan("h"))), `"public_plans":false`)
	cf, k8s := f.platform("cloudfoundry"), f.platform("kubernetes")
	catalog := cf.osb + "/catalog"
	equal(t, "an empty catalog", cf.get(catalog).is(200).body, `{"services":[]}`)
	f.show("small", cf.id)
	f.show("k8s", "")
	seen := cf.get(catalog).has("services.#", "1", "services.0.plans", "["+small+"]", "services.0.dashboard_client.secret", tb.Secret)
	k8s.get(catalog).has("services.#.plans.#.id", `[["k8s"]]`)

	cached := cf.with("If-None-Match", seen.header.Get("ETag"))
	cached.get(catalog).is(304)
	f.show("large", cf.id)
	cached.get(catalog).is(200).has("services.0.plans.#", "2")
	cf.get("/v1/osb/unknown/v2/catalog").fails(404, "NotFound")
}

func TestVisibilityIsEnforcedWithoutCallingTheBroker(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("small"), tb.Plan("large"), tb.Plan("k8s", `"metadata":{"supportedPlatforms":["kubernetes"]}`)), `"public_plans":false`)
	cf, other, id := f.platform("cloudfoundry"), f.platform("CloudFoundry "), unique("i")
	const admitted, stranger = `"context":{"organization_guid":"org-1"}`, `"context":{"organization_guid":"org-2"}`
	visibility := f.show("small", cf.id, `"labels":{"organization_guid":["org-1"]}`)
	f.show("small", other.id, `"labels":{"organization_guid":["org-2"]}`)
	f.show("k8s", "")

	cf.create(cf.at(id), "large", admitted).fails(400, "BadRequest", "large")
	cf.create(cf.at(id), "k8s", admitted).fails(400, "BadRequest")
	cf.create(cf.at(id), "small", stranger).fails(400, "BadRequest")
	cf.create(cf.at(id), "small").fails(400, "BadRequest")
	other.create(other.at(id), "small", admitted).fails(400, "BadRequest")
	cf.create(cf.at(id), "small", admitted, `"organization_guid":"org-2"`).fails(400, "BadRequest")
	cf.create(cf.at(id), "small", admitted, `"Plan_ID":"large"`).fails(400, "BadRequest", "plan_id")
	cf.create(cf.at(id), "large", admitted, `"plan_id":"large"`, `"plan_id":"small"`).fails(400, "BadRequest", "plan_id")
	f.called(tb.Provision, 0)
	f.get(where(operations, "platform_id eq '%s'", cf.id)).has("num_items", "0")

	cf.create(cf.at(id), "small", admitted).is(201)
	cf.patch(cf.at(id), `{"service_id":"db","plan_id":"large"}`).fails(400, "BadRequest")
	f.called(tb.Update, 0)
	binding := cf.at(id, unique("b"))
	cf.create(binding, "small").is(201)
	f.delete(visibility).is(200)
	cf.create(cf.at(id), "small", admitted).is(200)
	cf.patch(cf.at(id), `{"service_id":"db","plan_id":"small","parameters":{}}`).is(200)
	cf.remove(binding, "small").is(200)
	cf.remove(cf.at(id), "small").is(200)
}

func TestPlatformsAreIsolated(t *testing.T) {
	f := setup(t)
	owner, intruder := f.platform("kubernetes"), f.platform("kubernetes", `"adopt_unknown":true`)
	id, bindingID, own, second := unique("i"), unique("b"), unique("i"), unique("i")
	owner.create(owner.at(id), "small").is(201)
	owner.create(owner.at(second), "small").is(201)
	owner.create(owner.at(id, bindingID), "small").is(201)
	intruder.create(intruder.at(own), "small").is(201)
	ours := f.instance("small")
	elsewhere := owner
	elsewhere.osb = "/v1/osb/" + shared.register(t, usualCatalog).brokerID + "/v2"
	before := len(f.broker.Calls(tb.Provision, tb.Bind))

	for _, attempt := range []struct {
		by     platform
		ids    []string
		create int
	}{
		{intruder, []string{id}, 409}, {intruder, []string{idIn(ours)}, 409}, {elsewhere, []string{id}, 409},
		{intruder, []string{id, bindingID}, 404}, {intruder, []string{id, unique("b")}, 404},
		{intruder, []string{own, bindingID}, 409}, {owner, []string{second, bindingID}, 409},
	} {
		p, path := attempt.by, attempt.by.at(attempt.ids...)
		p.create(path, "small").is(attempt.create)
		p.get(path).is(404)
		p.get(path + "/last_operation").is(404)
		p.remove(path, "small").is(410)
	}
	intruder.patch(intruder.at(id), `{"service_id":"db"}`).is(404)
	unknown := owner.at(unique("i"))
	owner.get(unknown).is(404)
	owner.patch(unknown, `{"service_id":"db"}`).is(404)
	owner.create(unknown+"/service_bindings/b", "small").is(404)
	owner.remove(unknown, "small").is(410)
	equal(t, "calls", len(f.broker.Calls(tb.Provision, tb.Bind, tb.Update, tb.Fetch, tb.FetchBinding, tb.Poll, tb.PollBinding, tb.Unbind, tb.Deprovision)), before)
}

func TestAdoptingUnknownInstances(t *testing.T) {
	f := setup(t)
	p := f.platform("cloudfoundry", `"adopt_unknown":true`)
	direct := platform{client: client{t: t, base: f.server.URL, header: p.header, unchecked: true}, osb: "/v2"}
	fetched, updated, bound, deleted, oldBinding := unique("i"), unique("i"), unique("i"), unique("i"), unique("b")
	for _, id := range []string{fetched, updated, bound, deleted} {
		direct.create(direct.at(id), "small").is(201)
	}
	direct.create(direct.at(deleted, oldBinding), "small").is(201)

	p.get(p.at(fetched)).is(200)
	p.patch(p.at(updated), `{"service_id":"db","plan_id":"large","previous_values":{"plan_id":"small"}}`).is(200)
	p.create(p.at(bound, unique("b")), "small").is(201)
	p.remove(p.at(deleted, oldBinding), "small").is(200)
	p.remove(p.at(deleted), "small").is(200)
	f.get(instances+"/"+updated).has("platform_id", p.id, "service_plan_id", f.plan["large"], "ready", "true")

	p.patch(p.at(unique("i")), `{"service_id":"db","plan_id":"small"}`).is(404)
	p.remove(p.at(unique("i"), unique("b")), "small").is(410)
	f.called(tb.Unbind, 2)
	f.agrees()
}

func TestAnInlineCallThatOutlastsTheBudget(t *testing.T) {
	f := setup(t)
	p, id := f.platform("cloudfoundry"), unique("i")
	f.broker.Next(tb.Provision, tb.Answer{Delay: shared.BrokerTimeout})
	p.create(p.at(id), "small").fails(504, "BrokerError", "in time")
	f.get(f.brokerPath).has("slow", "true")
	sameSet(t, "orphans", f.orphans(instances), id)
	p.completes(p.at(id), p.remove(p.at(id), "small"), 200)
	f.agrees()
}

func TestASlowBrokerProvisionsAndBindsExactlyOnce(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", `"bindable":true`, tb.Plan("small"), tb.Plan("async"))), `"public_plans":true,"slow":true`)
	p, id, bindingID := f.platform("cloudfoundry"), unique("i"), unique("b")
	p.get(p.osb+"/catalog").has("services.0.bindings_retrievable", "true")
	slowly := tb.Answer{Delay: (shared.ResponseBudget + shared.BrokerTimeout) / 2}

	f.broker.Next(tb.Provision, slowly)
	first := make(chan reply, 1)
	go func() { first <- p.create(p.at(id), "small") }()
	f.awaitCalls(tb.Provision, 1)
	if again := p.create(p.at(id), "small"); again.status != 201 { // the repeat waits for the same call
		again.is(202)
	}
	p.completes(p.at(id), (<-first).is(202), 0)

	f.broker.Next(tb.Bind, slowly)
	p.completes(p.at(id, bindingID), p.create(p.at(id, bindingID), "small", `"parameters":{"k":"`+tb.Secret+`"}`).is(202), 0)
	p.get(p.at(id, bindingID)).is(200).has("credentials.password", tb.Password(bindingID))
	f.get(bindings+"/"+bindingID).has("ready", "true", "credentials", "")
	f.called(tb.Provision, 1)
	f.called(tb.Bind, 1)
	equal(t, "polls and fetches", len(f.broker.Calls(tb.Poll, tb.PollBinding, tb.FetchBinding)), 0)
}

func TestASlowBrokersOtherAnswers(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":true,"slow":true`)
	p, quick, refused, late := f.platform("cloudfoundry"), unique("i"), unique("i"), unique("i")
	p.create(p.at(quick), "small").is(201).has("dashboard_url", "https://dashboard.example.com/db")
	delay := (shared.ResponseBudget + shared.BrokerTimeout) / 2
	f.broker.Next(tb.Provision, tb.Answer{Delay: delay})
	p.completes(p.at(quick), p.create(p.at(quick), "small").is(202), 0)
	p.create(p.at(quick), "large").is(409)
	f.get(instances+"/"+quick).has("usable", "true", "service_plan_id", f.plan["small"])
	p.remove(p.at(quick), "small").is(200)

	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: `{"description":"no room"}`, Delay: delay}, tb.Answer{Delay: delay})
	handle := p.create(p.at(refused), "small").is(202).str("operation")
	p.until(p.at(refused)+"/last_operation?operation="+handle, "state", "failed").says("no room")
	other := f.platform("cloudfoundry")
	other.get(other.at(refused) + "/last_operation?operation=" + handle).is(404)

	p.completes(p.at(late), p.create(p.at(late), "async").is(202), 0)
	equal(t, "the token at the broker", f.broker.Calls(tb.Poll)[0].Query.Get("operation"), "first")
	f.agrees()
}

func TestAPlatformRotatesOnlyItsOwnBindings(t *testing.T) {
	f := setup(t)
	p, other := f.platform("kubernetes"), f.platform("kubernetes")
	bound := func(p platform) (instance, binding string) {
		instance, binding = unique("i"), unique("b")
		p.create(p.at(instance), "small").is(201)
		p.create(p.at(instance, binding), "small").is(201)
		return instance, binding
	}
	instance, own := bound(p)
	_, ofAnotherInstance := bound(p)
	_, ofAnotherPlatform := bound(other)
	ofTheAPI := idIn(f.binding(f.instance("small")))
	replaces := func(id string) string { return `"predecessor_binding_id":"` + id + `"` }
	successor := p.at(instance, unique("b"))

	for _, id := range []string{ofAnotherInstance, ofAnotherPlatform, ofTheAPI, "unknown"} {
		p.create(successor, "small", replaces(id)).fails(400, "BadRequest", "names no binding that this platform has")
		p.create(p.at(instance, own), "small", replaces(id)).fails(400, "BadRequest", id)
	}
	p.create(successor, "small", replaces(ofAnotherPlatform), replaces(own)).fails(400, "BadRequest", "once")
	p.create(successor, "small", `"Predecessor_Binding_ID":"`+ofAnotherPlatform+`"`).fails(400, "BadRequest", "lower case")
	f.called(tb.Bind, 4)

	p.create(successor, "small", replaces(own)).is(201)
	f.lastSent(tb.Bind).has("predecessor_binding_id", own)
	p.remove(p.at(instance, own), "small").is(200)
	p.create(successor, "small", replaces(own)).is(200) // a repeat

	f.patch(p.path, `{"adopt_unknown":true}`).is(200)
	p.create(p.at(instance, unique("b")), "small", replaces(unique("from-before"))).is(201)
	p.create(p.at(instance, unique("b")), "small", replaces(ofAnotherPlatform)).is(400)
}

func TestTheProxyTakesEveryVersion2AndNoOther(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	for _, version := range []string{"", "2.11", "2.12", "2.13", "2.14", "2.15", "2.16", "2.17", "2.18"} {
		p.with("X-Broker-API-Version", version).get(p.osb + "/catalog").is(200)
	}
	for _, version := range []string{"1.0", "3.0", "20.1", "latest"} {
		p.client = p.with("X-Broker-API-Version", version)
		p.get(p.osb+"/catalog").fails(412, "PreconditionFailed", version, "2.17")
		p.create(p.at(unique("i")), "small").is(412)
	}
	f.called(tb.Provision, 0)
}

func TestEveryOSBAnswerEchoesTheRequestIdentity(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	p.client = p.with("X-Broker-API-Request-Identity", "r-1")
	f.broker.Next(tb.Provision, tb.Answer{}, tb.Answer{Status: 500, Header: http.Header{"X-Broker-Api-Request-Identity": {"another"}}})
	for _, r := range []reply{
		p.get(p.osb + "/catalog").is(200),
		p.with("If-None-Match", "*").get(p.osb + "/catalog").is(304),
		p.create(p.at(unique("i")), "small").is(201),
		p.create(p.at(unique("i")), "small").is(500),
		p.create(p.at(unique("i")), "unknown").is(400),
		p.remove(p.at(unique("i")), "small").is(410),
		p.basic("nobody", "wrong").get(p.osb + "/catalog").is(401),
		p.with("X-Broker-API-Version", "3.0").get(p.osb + "/catalog").is(412),
		p.get(p.osb + "/nothing").is(404),
		p.delete(p.osb + "/catalog").is(405),
	} {
		equal(t, "the identity in the answer to "+r.request, r.header.Get("X-Broker-API-Request-Identity"), "r-1")
	}
}
