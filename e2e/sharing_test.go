package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// sharingFixture has the plan "reference" beside small, which is shareable, and large.
func sharingFixture(t *testing.T) (f *fixture, referenceCatalogID string) {
	parallel(t)
	f = shared.register(t, tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`), tb.Plan("large")))
	generated := f.get(where(plans, "broker_id eq '%s' and name eq 'reference-instance'", f.brokerID)).has("num_items", "1")
	f.plan["reference"] = generated.str("items.0.id")
	return f, generated.str("items.0.catalog_id")
}

func refersTo(instance string) string {
	return fmt.Sprintf(`"parameters":{"referenced_instance_id":%q}`, idIn(instance))
}

func TestSharing(t *testing.T) {
	f, _ := sharingFixture(t)
	mine, other := f.as(shared.tenant(t, unique("tenant"))), f.as(shared.tenant(t, unique("tenant")))
	target := mine.instance("small", `"name":"target"`)
	mine.provision("reference", "", refersTo(target)).fails(400, "BadRequest", "not shared")
	mine.patch(mine.instance("large"), `{"shared":true}`).fails(400, "BadRequest", "supportsInstanceSharing")
	mine.patch(target, `{"shared":true,"name":"x"}`).fails(400, "BadRequest", "only one")
	other.patch(target, `{"shared":true}`).fails(404, "NotFound")
	mine.patch(target+"?async=false", `{"shared":true}`).is(200).has("shared", "true")

	mine.provision("reference", "").fails(400, "BadRequest", "referenced_instance_id")
	other.provision("reference", "", refersTo(target)).fails(404, "NotFound")
	f.provision("reference", "", refersTo(target)).fails(404, "NotFound", "same platform and tenant")
	reference := mine.instance("reference", refersTo(target))
	mine.get(reference).has("referenced_instance_id", idIn(target), "usable", "true")
	mine.get(reference+"/parameters").has("referenced_instance_id", idIn(target))
	binding := mine.binding(reference)
	f.lastSent(tb.Bind).has("plan_id", "small", "context.instance_name", "target")
	equal(t, "the bound instance", f.called(tb.Bind, 1)[0].Instance, idIn(target))

	mine.patch(target, `{"shared":false}`).fails(409, "Conflict", idIn(reference))
	f.delete(target+"?cascade=true&force=true").fails(409, "Conflict", idIn(reference))
	mine.patch(target, `{"service_plan_id":%q}`, f.plan["large"]).fails(400, "BadRequest", "shared")
	mine.patch(reference, `{"parameters":{"referenced_instance_id":"other"}}`).is(400)
	f.patch(target, `{"platform_id":%q}`, f.platform("kubernetes").id).fails(400, "BadRequest", "shared")

	mine.delete(binding).is(200)
	mine.delete(reference).is(200)
	mine.patch(target, `{"shared":false}`).is(200).has("shared", "false")
	f.called(tb.Provision, 2)
	f.called(tb.Deprovision, 0)
	f.agrees()
}

func TestSharingOnAPlatform(t *testing.T) {
	f, referencePlan := sharingFixture(t)
	p, other := f.platform("kubernetes"), f.platform("kubernetes")
	target, reference, bindingID := unique("i"), unique("i"), unique("b")
	p.get(p.osb+"/catalog").has("services.0.plans.2.name", "reference-instance", "services.0.plans.2.id", referencePlan)
	p.create(p.at(target), "small", `"context":{"namespace":"one"}`).is(201)
	f.patch(instances+"/"+target, `{"shared":true}`).is(200)

	other.create(other.at(unique("i")), referencePlan, refersTo(target)).fails(404, "NotFound")
	p.create(p.at(reference), referencePlan, refersTo(target)).is(201)
	p.create(p.at(reference), referencePlan, refersTo(target)).is(200)
	p.create(p.at(reference, bindingID), referencePlan, `"context":{"namespace":"two"}`).is(201).has("credentials.password", tb.Password(bindingID))
	f.lastSent(tb.Bind).has("plan_id", "small", "context.namespace", "one")
	p.get(p.at(reference, bindingID)).is(200)
	p.remove(p.at(target), "small").fails(409, "Conflict", reference)
	p.remove(p.at(reference), referencePlan).fails(409, "Conflict", bindingID)
	f.called(tb.Provision, 1)

	f.delete(p.path + "?cascade=true").ends("succeeded")
	unbind := f.called(tb.Unbind, 1)[0]
	equal(t, "what was unbound", unbind.Instance+unbind.Query.Get("plan_id"), target+"small")
	f.called(tb.Deprovision, 1)
	f.agrees()
}

func TestTransfer(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	p, blind := f.platform("kubernetes"), f.platform("kubernetes")
	f.show("small", p.id)
	f.show("small", "service-manager")
	mine, name := f.as(shared.tenant(t, unique("tenant"))), unique("db")
	instance := mine.instance("small", `"name":"`+name+`"`)
	binding := mine.binding(instance)

	mine.patch(instance, `{"platform_id":%q}`, p.id).fails(403, "Forbidden", "admin")
	shared.tenant(t, unique("tenant")).patch(instance, `{"platform_id":%q}`, p.id).fails(404, "NotFound")
	f.patch(instance, `{"platform_id":"service-manager"}`).is(200).has("labels.tenant.#", "1") // no change, so the tenant stays
	f.patch(instance, `{"platform_id":%q}`, blind.id).fails(400, "BadRequest", "visibility")
	f.patch(instance, `{"platform_id":"none"}`).fails(400, "BadRequest", "platform")
	f.patch(instance, `{"platform_id":%q}`, p.id).is(200).has("platform_id", p.id, "labels", "{}")
	f.get(binding).has("platform_id", p.id, "labels", "{}", "credentials", "")
	mine.get(instances).has("num_items", "0")
	mine.get(binding).fails(404, "NotFound")
	p.get(bindings).has("num_items", "1")
	if seen := p.get(instance).is(200).body + p.get(binding).is(200).body; strings.Contains(seen, "tenant") {
		t.Errorf("the platform sees the old tenant: %s", seen)
	}
	p.get(p.at(idIn(instance), idIn(binding))).is(200)

	namesake := f.instance("small", `"name":"`+name+`"`)
	f.patch(instance, `{"platform_id":"service-manager"}`).fails(409, "Conflict", name)
	f.delete(namesake).is(200)
	f.patch(instance, `{"platform_id":"service-manager"}`).is(200)
	p.remove(p.at(idIn(instance)), "small").is(410)
	f.delete(binding).is(200)
	f.delete(p.path).is(200)
	f.called(tb.Update, 0)
	f.agrees()
}

func TestTransferOfWhatAPlatformMade(t *testing.T) {
	f, referencePlan := sharingFixture(t)
	from, to := f.platform("cloudfoundry"), f.platform("kubernetes")
	id, bindingID, orphan, reference := unique("i"), unique("b"), unique("b"), unique("i")
	instance, transfer := instances+"/"+id, fmt.Sprintf(`{"platform_id":%q}`, to.id)
	from.create(from.at(id), "small").is(201)
	from.create(from.at(id, bindingID), "small", `"parameters":{"role":"read-only"}`).is(201)

	f.patch(instance, `{"shared":true}`).is(200)
	from.create(from.at(reference), referencePlan, refersTo(id)).is(201)
	from.patch(from.at(reference), `{"service_id":"db",%s}`, refersTo("other")).fails(400, "BadRequest", "referenced_instance_id")
	f.do("PATCH", instances+"/"+reference, transfer).fails(400, "BadRequest", "reference")
	from.remove(from.at(reference), referencePlan).is(200)
	f.patch(instance, `{"shared":false}`).is(200)

	f.broker.Next(tb.Bind, tb.Answer{Status: 202, Body: "{}"})
	from.create(from.at(id, orphan), "small").is(202)
	f.do("PATCH", instance, transfer).fails(422, "ConcurrentOperation", orphan)
	f.broker.Next(tb.PollBinding, pollFailed)
	from.get(from.at(id, orphan)+"/last_operation").has("state", "failed")
	f.do("PATCH", instance, transfer).fails(409, "Conflict", orphan)
	from.remove(from.at(id, orphan), "small").is(410)

	f.do("PATCH", instance, transfer).is(200).has("platform_id", to.id)
	from.get(from.at(id, bindingID)).is(404)
	to.get(to.at(id, bindingID)).is(200)
	f.patch(instance, `{"platform_id":"service-manager"}`).is(200)
	f.broker.Next(tb.FetchBinding, tb.Answer{Status: 200, Body: "{}"})
	f.bind(instance, "", `"predecessor_binding_id":"`+bindingID+`"`).fails(400, "BadRequest", "parameters are not known")
	f.delete(bindings + "/" + bindingID).is(200)
	f.agrees()
}
