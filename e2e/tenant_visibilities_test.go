package e2e_test

import (
	"testing"
)

func TestAVisibilityOfATenantsOwn(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	names := []string{unique("a b/"), unique("b"), unique("c")}
	first, second, labelledOnly := f.as(shared.tenant(t, names[0])), f.as(shared.tenant(t, names[1])), f.as(shared.tenant(t, names[2]))
	grant := func(tenant, plan, more string) reply {
		return f.post(visibilities, `{"tenant":%q,"service_plan_id":%q%s}`, tenant, f.plan[plan], more)
	}
	sees := func(tenant *fixture, want ...string) {
		t.Helper()
		sameSet(t, "the tenant's plans", tenant.all(f.own(plans), "name"), want...)
		equal(t, "the tenant's offerings", len(tenant.all(f.own(offerings), "id")), min(len(want), 1))
	}
	own := grant(names[0], "small", "").is(201).has("tenant", names[0], "platform_id", "service-manager", "labels.tenant.0", names[0])
	path := visibilities + "/" + own.id()
	grant(names[1], "small", `,"platform_id":"service-manager"`).is(201)
	f.show("small", "service-manager", `"labels":{"tenant":["`+names[2]+`"]}`)
	for _, tenant := range []*fixture{first, second, labelledOnly} {
		sees(tenant, "small")
		tenant.get(plans + "/" + f.plan["small"]).is(200)
		tenant.provision("small", "?async=true").ends("succeeded")
		tenant.provision("large", "").fails(404, "NotFound")
	}
	sees(f.as(shared.tenant(t, unique("stranger"))))
	sameSet(t, "a platform's plans", f.platform("kubernetes").all(f.own(plans), "name"))
	f.get(where(visibilities, "tenant eq '%s'", names[0])).has("items.#.id", `["`+own.id()+`"]`)

	f.show("async", "")
	f.get(where(visibilities, "platform_id eq ''")+"&max_items=0").has("num_items", "0")
	f.delete(where(visibilities, "service_plan_id eq '%s'", f.plan["async"])).is(200)

	grant(names[0], "small", "").fails(409, "VisibilityAlreadyExists", own.id())
	f.post(visibilities, `{"platform_id":"service-manager","service_plan_id":%q}`, f.plan["small"]).fails(409, "VisibilityAlreadyExists", "field tenant")
	grant("", "large", "").fails(400, "BadRequest", "tenant")
	grant("a\nb", "large", "").fails(400, "BadRequest", "line break")
	grant(names[0], "large", `,"platform_id":null`).fails(400, "BadRequest", "service-manager")
	grant(names[0], "large", `,"labels":{"tenant":["other"]}`).fails(400, "BadRequest", "disagree")
	f.post(visibilities, `{"tenant":null,"service_plan_id":%q}`, f.plan["large"]).fails(400, "BadRequest", "tenant")
	for _, misspelt := range []string{"tenants", "tenant_id", "tenantId"} {
		f.post(visibilities, `{%q:"a","service_plan_id":%q}`, misspelt, f.plan["large"]).fails(400, "BadRequest", "known one is tenant.")
	}
	f.patch(path, `{"tenant":"other"}`).fails(400, "BadRequest", "cannot be changed")
	f.patch(path, `{"platform_id":null}`).fails(400, "BadRequest", "service-manager")
	f.patch(path, `{"labels":[{"op":"remove","key":"tenant"}]}`).fails(400, "BadRequest", "cannot be written")
	first.post(visibilities, `{"tenant":%q,"service_plan_id":%q}`, names[0], f.plan["large"]).fails(403, "Forbidden")

	f.patch(path, `{"tenant":%q,"service_plan_id":%q}`, names[0], f.plan["large"]).is(200)
	sees(first, "large")
	f.delete(path).is(200)
	sees(first)
	first.get(plans+"/"+f.plan["large"]).fails(404, "NotFound")
	sees(second, "small")
}
