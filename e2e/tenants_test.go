package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// addTenant returns the path of a new record, and a fixture for the tenant itself.
func (f *fixture) addTenant(fields ...string) (record string, tenant *fixture) {
	f.t.Helper()
	name := unique("tenant")
	created := f.do("POST", tenants, join(fmt.Sprintf(`"name":%q`, name), fields)).is(201)
	return tenants + "/" + created.id(), f.as(f.system.tenant(f.t, name))
}

func TestATenantIsAddedAndProvisionsWithoutADeploy(t *testing.T) {
	f := setup(t)
	name, app := unique("team"), shared.newClient("sm/tenant")
	tenant := f.as(shared.withToken(t, requestToken(shared.anonymous(t), app, "").is(200)))
	tenant.get(whoami).fails(401, "Unauthorized", "audience", app.ID, "client_ids")

	f.post(tenants, `{"id":%q,"name":%[1]q,"client_ids":[%q],"quota":{"instances":1}}`, name, app.ID).is(201)
	tenant.get(whoami).is(200).has("subject", app.ID, "role", "tenant", "tenant", name, "client_id", app.ID)
	instance := tenant.instance("small")
	binding := tenant.binding(instance)
	tenant.get(binding).has("credentials.password", tb.Password(idIn(binding)), "labels.tenant.0", name)
	f.lastSent(tb.Provision).has("context.tenant", name)
	tenant.provision("small", "").fails(403, "QuotaExceeded")
	tenant.get(tenants).has("num_items", "1", "items.0.name", name, "items.0.quota.instances", "1", "items.0.usage.instances", "1")
	shared.tenant(t, name).get(instance).is(200)
}

func TestTenantsAreAResourceLikeTheOthers(t *testing.T) {
	f := setup(t)
	id, name := unique("id"), unique("Téam's a/b?c=d&")
	record := tenants + "/" + id
	f.post(tenants, `{"id":%q,"name":%q,"labels":{"own":[%[1]q]},"client_ids":["%[1]s-b","%[1]s-a","%[1]s-b"]}`, id, name).is(201).
		has("name", name, "ready", "true", "client_ids", fmt.Sprintf(`["%s-b","%[1]s-a"]`, id), "quota", "{}", "usage.instances", "0", "last_operation.state", "succeeded")
	f.post(tenants, `{"id":%q,"name":%q}`, id, unique("other")).fails(409, "Conflict", id)
	f.post(tenants, `{"name":%q}`, name).fails(409, "Conflict", "name")
	sameSet(t, "by name", f.all(where(tenants, "name eq '%s'", strings.ReplaceAll(name, "'", "''")), "id"), id)
	sameSet(t, "by label", f.all(labelled(tenants, "own eq '%s'", id), "id"), id)

	f.patch(record, `{"name":"other"}`).fails(400, "BadRequest", "cannot be changed")
	f.patch(record, `{"name":null}`).fails(400, "BadRequest", "cannot be changed")
	f.patch(record, `{"name":%q,"quota":{"instances":3},"labels":[{"op":"add","key":"k","values":["v"]}]}`, name).is(200).
		has("quota.instances", "3", "labels.k.0", "v", "client_ids.#", "2")
	f.patch(record, `{"client_ids":null}`).is(200).has("client_ids", "[]", "quota.instances", "3")
	for _, none := range []string{"null", "{}", `{"instances":null}`} {
		f.patch(record, `{"quota":{"instances":0}}`).is(200).has("quota.instances", "0")
		f.patch(record, `{"quota":%s}`, none).is(200).has("quota", "{}")
	}
	deleted := f.delete(record).is(200).has("last_operation.state", "succeeded")
	f.get(record).fails(404, "NotFound")
	f.get(record+"/operations/"+deleted.str("last_operation.id")).is(200).has("type", "delete", "resource_type", tenants)
	f.post(tenants, `{"id":%q,"name":%q}`, id, name).is(201)
}

func TestABadTenantIsRefusedWithItsCause(t *testing.T) {
	f := setup(t)
	record, _ := f.addTenant(`"quota":{"instances":2}`, `"client_ids":["`+unique("c")+`"]`)
	before := f.get(record).body
	for fields, cause := range map[string]string{
		`"quota":5`: "quota must be an object", `"quota":[]`: "quota must be an object", `"quotas":{"instances":1}`: "is quota.", `"quota.instances":1`: "is quota.",
		`"quota":{"instance":1}`: `"quota.instance"`, `"quota":{"instances":1,"bindings":1}`: `"quota.bindings"`,
		`"quota":{"instances":-1}`: "whole number", `"quota":{"instances":1.5}`: "whole number", `"quota":{"instances":"5"}`: "whole number",
		`"quota":{"instances":1e30}`: "whole number", `"quota":{"instances":true}`: "whole number",
		`"client_id":"a"`: "client_ids", `"clientIds":[]`: "client_ids", `"client-ids":[]`: "client_ids", `"clients":null`: "client_ids",
		`"client_ids":"a"`: "field client_ids must be an array", `"client_ids":[1]`: "A value of the field client_ids must be a string", `"name":1`: "field name must",
		`"client_ids":[""]`: "empty", `"client_ids":[null]`: "empty", `"client_ids":["a "]`: "white space",
		`"client_ids":["` + strings.Repeat("x", 256) + `"]`: "255", `"client_ids":[` + repeated(21, `"c%[1]d"`) + `]`: "limit is 20",
	} {
		f.do("POST", tenants, join(`"name":"refused"`, []string{fields})).fails(400, "BadRequest", cause)
		f.do("PATCH", record, "{"+fields+"}").fails(400, "BadRequest", cause)
	}
	for name, cause := range map[string]string{`null`: "required", `" "`: "required", `"a "`: "white space", `"a\nb"`: "control", `"` + strings.Repeat("x", 256) + `"`: "255"} {
		f.post(tenants, `{"name":%s}`, name).fails(400, "BadRequest", cause)
	}
	f.post(tenants, `{"id":"a/b","name":"refused"}`).fails(400, "BadRequest", "id")
	shared.bearer(t, `{"scope":"sm/admin","client_id":"own"}`).patch(record, `{"client_ids":["own"]}`).fails(400, "BadRequest", "admin role")
	shared.bearer(t, `{"scope":"sm/admin","azp":"own"}`).post(tenants, `{"name":"refused","client_ids":["own"]}`).fails(400, "BadRequest", "admin role")
	equal(t, "the tenant", f.get(record).body, before)
	f.get(where(tenants, "name eq 'refused'")).has("num_items", "0")
}

func TestAClientBelongsToOneTenant(t *testing.T) {
	parallel(t)
	racing(t, func(t *testing.T, s *system) {
		admin, id := s.admin(t), unique("client")
		claim := func() reply { return admin.post(tenants, `{"name":%q,"client_ids":[%q]}`, unique("tenant"), id) }
		var winners []reply
		for _, r := range together(claim, claim, claim, claim) {
			if r.status == 201 {
				winners = append(winners, r)
			} else {
				r.fails(409, "Conflict")
			}
		}
		if len(winners) != 1 {
			t.Fatalf("%d tenants have the client", len(winners))
		}
		other := tenants + "/" + admin.post(tenants, `{"name":%q}`, id).is(201).id()
		admin.patch(other, `{"client_ids":[%q]}`, id).fails(409, "Conflict", id, winners[0].str("name"))
		admin.delete(tenants + "/" + winners[0].id()).is(200)
		admin.patch(other, `{"client_ids":[%q]}`, id).is(200)
		claim().fails(409, "Conflict", "both the name and the client")
	})
}

func TestAListedClientIsItsTenantAndNoMore(t *testing.T) {
	f := setup(t)
	for _, claim := range []string{"client_id", "cid", "azp", "appid"} {
		name, id := unique("tenant"), unique("client")
		token := func(claims string) client { return shared.bearer(t, `{%q:%q,%s}`, claim, id, claims) }
		token(`"scope":"sm/tenant"`).get(instances).fails(403, "Forbidden")
		f.post(tenants, `{"name":%q,"client_ids":[%q]}`, name, id).is(201)
		for _, claims := range []string{
			`"scope":"sm/admin sm/read sm/tenant","tenant":"other"`, `"scope":"sm/tenant"`, `"aud":"other","scope":"sm/tenant"`,
			`"aud":null,"roles":["sm/admin","sm/tenant/other","sm/tenant/` + name + `"]`,
		} {
			token(claims).get(whoami).is(200).has("role", "tenant", "tenant", name, "tenants.#", "1")
		}
		token(`"scope":"sm/tenant","sub":null`).get(whoami).has("subject", id)
		token(`"scope":"sm/tenant sm/tenant/other"`).with(tenantHeader, "other").get(instances).fails(403, "Forbidden", id, name)
		token(`"scope":"sm/admin sm/tenant/other"`).get(instances).fails(403, "Forbidden", id, name)
		token(`"aud":null,"scope":"sm/tenant/other"`).get(instances).fails(401, "Unauthorized", `"sm/tenant"`)
		token(`"scope":"sm/tenant","iss":"https://other.example.com"`).get(instances).fails(401, "Unauthorized", "issuer")
		token(`"scope":"sm/tenant","token_use":"id"`).get(instances).fails(401, "Unauthorized", "token_use")
	}
}

func TestATenantWithInstancesCannotBeDeleted(t *testing.T) {
	f := setup(t)
	record, tenant := f.addTenant(`"quota":{"instances":1}`)
	instance := tenant.instance("small")
	for _, mode := range []string{"", "?cascade=true", "?force=true", "?cascade=true&force=true"} {
		f.delete(record+mode).fails(409, "Conflict", idIn(instance))
	}
	tenant.delete(instance + "?async=false").succeeded()

	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: "{}"})
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 500, Body: "{}"})
	orphan := tenant.provision("small", "?async=true").ends("failed").str("resource_id")
	f.get(record).has("usage.instances", "0")
	f.delete(record).fails(409, "Conflict", orphan)
	f.delete(instances + "/" + orphan + "?force=true").succeeded()

	f.delete(record).is(200)
	tenant.instance("small")
	tenant.instance("small")
	tenant.get(instances+"?max_items=0").has("num_items", "2")
}
