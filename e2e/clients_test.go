package e2e_test

import (
	"regexp"
	"testing"

	"golang.org/x/crypto/bcrypt"

	tb "servicemanager/e2e/testbroker"
)

// These tests hold what real clients send and rely on, oddities included.

func TestSmctl(t *testing.T) {
	f := setup(t)
	name := unique("k8s")
	f.post(platforms, `{"name":%q,"type":"kubernetes","ready":false}`, name).is(201)
	p := f.get(where(platforms, "name eq '%s'", name)).str("items.0.id")
	f.patch(where(platforms+"/"+p, "name eq '%s'", name)+"&regenerateCredentials=true", `null`).is(200).has("name", name)
	f.patch(platforms+"/"+p, `{"labels":[{"op":"add_values","key":"k","values":["v"]}]}`).is(200)
	f.patch(platforms+"/"+p, `{"labels":[{"op":"remove","key":"k","values":null}]}`).is(200).has("labels", "{}")
	f.patch(f.brokerPath+"?async=false", `{"description":"updated","ready":false}`).is(200).has("ready", "true")
	visibility := f.post(visibilities, `{"platform_id":%q,"service_plan_id":%q,"ready":false}`, p, f.plan["small"]).is(201).id()
	f.delete(where(visibilities, "id eq '%s'", visibility)).is(200)

	offering := f.get(f.own(offerings) + "&environment=kubernetes&async=true").is(200).str("items.0.id")
	plan := f.get(where(plans, "name eq 'small' and service_offering_id eq '%s'", offering)).str("items.0.id")
	pending := f.post(instances+"?async=true", `{"name":%q,"service_id":%q,"service_plan_id":%q,"ready":false,"usable":false}`, unique("db"), offering, plan)
	pending.ends("succeeded")
	f.patch(pending.resource()+"?async=true", `{"parameters":{"a":1},"ready":false,"usable":false}`).ends("succeeded")
	f.get(pending.resource()).has("usable", "true")
	f.delete(pending.resource() + "?async=true&cascade=true&force=true").ends("succeeded")
	f.delete(where(platforms, "name eq '%s'", name)).is(200)
}

func TestTheSAPBTPOperator(t *testing.T) {
	f := setup(t)
	operator := f.as(shared.tenant(t, unique("tenant")).with("X-Originating-Identity", `{"username":"someone"}`))
	offering := operator.get(where(offerings, "catalog_name eq 'db' and data_center eq '' and broker_id eq '%s'", f.brokerID)).is(200).str("items.0.id")
	operator.get(where(plans, "catalog_name eq 'async' and service_offering_id in ('%s')", offering)).has("items.0.id", f.plan["async"])

	const labels = `"labels":{"_clusterid":["c1"],"_namespace":["ns"],"_k8sname":["res"]}`
	pending := operator.provision("async", "", `"name":"mine"`, labels)
	if !regexp.MustCompile(`^/v1/service_instances/[0-9a-f-]+/operations/[0-9a-f-]+$`).MatchString(pending.operation()) {
		t.Errorf("Location = %s", pending.operation())
	}
	pending.ends("succeeded")
	binding := operator.binding(pending.resource(), `"name":"mine"`, labels)
	for collection, want := range map[string]string{instances: pending.resource(), bindings: binding} {
		recovery := where(collection, "name eq 'mine' and context/clusterid eq 'c1' and context/namespace eq 'ns'") + "&labelQuery=_k8sname+eq+'res'"
		operator.get(recovery+"&attach_last_operations=true").has("items.0.id", idIn(want), "items.0.last_operation.state", "succeeded")
	}
	operator.patch(binding, `{"name":"mine-old","labels":[{"op":"remove","key":"_k8sname"}]}`).is(200)

	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: `{"error":"BadSize","description":"too big"}`})
	operator.provision("small", "").is(400).has("broker_error.StatusCode", "400", "broker_error.ErrorMessage", "BadSize", "broker_error.Description", "too big")
}

func TestThePlatformAgent(t *testing.T) {
	f := setup(t)
	p, other := f.platform("cloudfoundry"), f.platform("kubernetes")
	second := shared.register(t, usualCatalog)
	for _, collection := range []string{offerings, plans, visibilities} {
		p.get(where(collection, "ready eq true and broker_id eq '%s'", f.brokerID)).is(200).has("items.0.ready", "true")
	}
	p.get(where(visibilities, "ready eq true and service_plan_id in ('%s', '%s')", f.plan["small"], f.plan["large"])+"&max_items=200").has("num_items", "2")
	p.get(where(brokers, "ready eq true and id eq '%s'", f.brokerID)).has("items.0.name", f.brokerName)

	const password = tb.Secret + "-of-the-agent"
	hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost)
	noError(t, err)
	offer := func(by platform, query, username, more string) reply {
		return by.put("/v1/credentials"+query, `{"broker_id":%q,"username":%q,"password_hash":%q%s}`, f.brokerID, username, hash, more)
	}
	first, next := unique("agent"), unique("agent")
	activate := "/v1/credentials/" + offer(p, "?force=true", first, "").is(200).has("broker_id", f.brokerID, "username", first, "password_hash", string(hash)).id() + "/activate"
	p.basic(first, password).get(p.osb + "/catalog").is(200)
	other.put(activate, `{}`).fails(404, "NotFound")
	p.put(activate, `{}`).is(200).has("active", "true")
	p.basic(first, password).put(p.at(unique("i")), `{"service_id":"db","plan_id":"small"}`).is(201)
	p.basic(first, "wrong").get(p.osb+"/catalog").fails(401, "Unauthorized")
	p.basic(first, password).get("/v1/osb/"+second.brokerID+"/v2/catalog").fails(401, "Unauthorized")
	p.basic(first, password).get(plans).fails(401, "Unauthorized")
	offer(other, "", first, "").fails(409, "Conflict", first)
	offer(p, "", next, "").fails(409, "Conflict", "force")
	p.put("/v1/credentials?force=true", `{"broker_id":%q,"username":%q,"password_hash":"$2a$31$%s"}`, f.brokerID, next, hash[7:]).fails(400, "BadRequest", "cost")

	offer(p, "", next, `,"notification_id":"n"`).is(200)
	p.basic(first, password).get(p.osb + "/catalog").is(200)
	p.put(activate, `{}`).is(200)
	p.basic(first, password).get(p.osb+"/catalog").fails(401, "Unauthorized")
	p.basic(next, password).get(p.osb + "/catalog").is(200)
	f.loggedIn(f.patch(p.path+"?regenerateCredentials=true", `{}`)).get(p.path).is(200)
	p.basic(next, password).get(p.osb+"/catalog").fails(401, "Unauthorized")

	offer(other, "", first, "").is(200)
	f.delete(other.path).is(200)
	p.basic(first, password).get(p.osb+"/catalog").fails(401, "Unauthorized")
}
