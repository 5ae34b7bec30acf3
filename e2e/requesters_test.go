package e2e_test

import (
	"slices"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestEveryOperationSaysWhoAskedForIt(t *testing.T) {
	f := setup(t)
	name, creator, deleter := unique("tenant"), unique("o'creator"), unique("deleter")
	person := func(subject string) *fixture {
		return f.as(shared.bearer(t, `{"sub":%q,"groups":["sm/tenant/%s"]}`, subject, name))
	}
	instance := person(creator).instance("small")
	binding := person(creator).binding(instance)
	f.get(instance).has("last_operation.requested_by", creator)
	f.get(f.own(bindings)+"&attach_last_operations=true").has("items.0.last_operation.requested_by", creator)
	f.patch(instance, `{"labels":[{"op":"add","key":"k","values":["v"]}]}`).has("last_operation.requested_by", "admin")
	person(deleter).delete(instance+"?cascade=true").ends("succeeded").has("requested_by", deleter)
	f.get(where(operations, "resource_id eq '%s'", idIn(instance))).has("items.#.requested_by", `["`+creator+`","admin","`+deleter+`"]`)

	byDeleter := where(operations, "requested_by eq '%s'", deleter)
	sameSet(t, "what the cascade deleted", f.all(byDeleter, "resource_id"), idIn(instance), idIn(binding))
	person(creator).get(byDeleter).has("num_items", "2")
	shared.tenant(t, unique("tenant")).get(byDeleter).has("num_items", "0")
	f.get(where(operations, "requested_by in ('o''%s', '%s')", creator[2:], deleter)).has("num_items", "4")
	f.get(where(operations, "requested_by eq '%s' and platform_id eq 'service-manager'", deleter)).has("num_items", "2")

	p := f.platform("kubernetes")
	theirs := unique("instance")
	p.create(p.at(theirs), "small").is(201)
	sameSet(t, "what the platform asked for", f.all(where(operations, "requested_by eq '%s'", p.id), "resource_id"), theirs)
	sameSet(t, "what the platform owns", f.all(where(operations, "platform_id eq '%s'", p.id), "resource_id"), theirs)

	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("added")))
	eventually(t, "the catalog has been refreshed unasked", func() bool {
		p.get(p.osb + "/catalog")
		return slices.Equal(f.all(where(operations, "resource_id eq '%s'", f.brokerID), "requested_by"), []string{"admin", "service-manager"})
	})
}

func TestATenantRetriesAndCancelsItsOwnOperations(t *testing.T) {
	f := setup(t)
	record, tenant := f.addTenant(`"quota":{"instances":1}`)
	patient := tb.Answer{Status: 202, Body: "{}", Header: retryAfter("600"), Effect: true}
	f.broker.Next(tb.Provision, patient, patient)
	hanging := tenant.provision("small", "", `"name":"db"`)
	op := operations + "/" + idIn(hanging.operation())
	readerToo := shared.bearer(t, `{"scope":"sm/read sm/tenant/other"}`)
	for _, action := range []string{"/retry", "/cancel"} {
		readerToo.post(op+action, "").fails(403, "Forbidden", "someone else")
	}
	tenant.post(op+"/cancel", "").is(200).has("state", "failed").says("The tenant cancelled")
	f.get(record).has("usage.instances", "0")

	second := tenant.provision("small", "", `"name":"db"`)
	tenant.post(operations+"/"+idIn(second.operation())+"/retry", "").is(200)
	second.ends("succeeded")
	f.agrees()
}

func TestATenantCannotCancelWhatOnlyAnAdminCanBegin(t *testing.T) {
	for name, c := range map[string]struct {
		target func(f *fixture, instance string) string
		status int
	}{
		"a forced cascade":        {func(_ *fixture, instance string) string { return instance + "?cascade=true&force=true" }, 403},
		"a broker's cascade":      {func(f *fixture, _ string) string { return f.brokerPath + "?cascade=true" }, 403},
		"a cascade that it could": {func(_ *fixture, instance string) string { return instance + "?cascade=true" }, 200},
	} {
		t.Run(name, func(t *testing.T) {
			f := setup(t)
			tenant := f.as(shared.tenant(t, unique("tenant")))
			instance := tenant.instance("small")
			binding := tenant.binding(instance)
			f.broker.Next(tb.Unbind, tb.Answer{Status: 202, Body: "{}", Header: retryAfter("600"), Effect: true})
			f.delete(c.target(f, instance)).is(202)
			unbind := operations + "/" + tenant.until(binding, "last_operation.phase", "poll last operation").str("last_operation.id")
			tenant.post(operations+"/"+tenant.get(instance).str("last_operation.id")+"/cancel", "").is(c.status)
			tenant.post(unbind+"/cancel", "").is(c.status)
		})
	}
}
