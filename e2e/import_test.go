package e2e_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
)

type row = testdump.Row

func TestAnImportKeepsWhatClientsAndBrokersKnow(t *testing.T) {
	m := newMoveInBothRuntimes(t)
	team := unique("tenant")
	m.Label("brokers", m.brokerID, "owner", "data")
	m.Label("service_offerings", m.old.Offerings["db"], "category", "sql")
	m.Label("service_plans", m.plan["large"], "tier", "gold")
	relabelling := m.Operation("service_plans", m.plan["large"], row{"type": "update"})
	visibility := m.Add("visibilities", row{"service_plan_id": m.plan["small"]})
	const name = "tab\t \\N \"ü\" <b>"
	instanceID := m.oldInstance("small", row{
		"name": name, "created_at": "2021-05-06 13:00:00.5+05:30", "updated_at": "2022-01-01 00:00:00+00", "dashboard_url": "https://example.com/d",
		"context": `{"instance_name": "x", "platform": "service-manager", "origin": "sapcp", "n": 12345678901234567890}`, "maintenance_info": `{"version":"1.2.0"}`,
	})
	m.Label("service_instances", instanceID, "tenant", team)
	m.Label("service_instances", instanceID, "stage", "a", "b")
	latest := m.Operation("service_instances", instanceID, row{"type": "update", "correlation_id": "c-1", "paging_sequence": "999"})
	older := m.Operation("service_instances", instanceID, row{"paging_sequence": "998"})
	credentials := `{"password":"` + tb.Secret + `","port":1.50,"id":12345678901234567890}`
	bindingID := m.oldBinding(instanceID, row{"name": "app", "credentials": credentials, "syslog_drain_url": "syslog://d", "endpoints": `[{"host": "h"}]`, "bind_resource": `{"app_guid": "g"}`})
	m.Label("service_bindings", bindingID, "tenant", team)
	unusable := m.oldInstance("large", row{"usable": "f"})
	result := m.arrive().notes("service instances 2 2 0 0").notes("operations that are not carried", ": 1.")
	if !strings.Contains(result.progress, "Reading back: 1 of 1 service bindings") {
		t.Errorf("the progress lacks the last step:\n%s", result.progress)
	}

	instance, binding := instances+"/"+instanceID, bindings+"/"+bindingID
	m.get(m.brokerPath).has("name", m.brokerName, "broker_url", m.server.URL, "labels.owner.0", "data", "ready", "true", "last_operation.state", "succeeded")
	m.get(offerings+"/"+m.old.Offerings["db"]).has("catalog_id", "db", "broker_id", m.brokerID, "labels.category.0", "sql", "bindable", "true")
	m.get(plans+"/"+m.plan["large"]).has("catalog_id", "large", "service_offering_id", m.old.Offerings["db"], "labels.tier.0", "gold", "last_operation.id", relabelling)
	m.get(visibilities+"/"+visibility).has("platform_id", "null", "service_plan_id", m.plan["small"])
	m.get(instances+"/"+unusable).has("ready", "true", "usable", "false")
	m.get(instance + "/operations/" + older).is(404)
	tenant := m.as(m.system.tenant(t, team))
	sameSet(t, "the tenant's instances", tenant.all(instances, "id"), instanceID)
	tenant.get(instance).has("name", name, "created_at", "2021-05-06T07:30:00.500000Z", "updated_at", "2022-01-01T00:00:00.000000Z", "usable", "true",
		"labels.stage", `["a","b"]`, "dashboard_url", "https://example.com/d", "maintenance_info.version", "1.2.0", "context.n", "12345678901234567890", "last_operation.id", latest)
	tenant.get(instance+"/operations/"+latest).has("type", "update", "state", "succeeded", "correlation_id", "c-1")
	tenant.get(binding).has("credentials", credentials, "syslog_drain_url", "syslog://d", "endpoints.0.host", "h", "bind_resource.app_guid", "g")
	m.system.tenant(t, unique("other")).get(binding).is(404)
	tenant.provision("small", "", fmt.Sprintf(`"name":%q`, name)).fails(409, "Conflict")

	added := tenant.binding(instance)
	m.lastSent(tb.Bind).has("plan_id", "small", "service_id", "db", "context.origin", "sapcp", "context.tenant", team)
	header := m.broker.Calls(tb.Bind)[1].Header
	equal(t, "the broker's credentials", header.Get("Authorization"), "Basic "+base64.StdEncoding.EncodeToString([]byte("sm:"+brokerPassword)))
	equal(t, "the OSB version", header.Get("X-Broker-API-Version"), "2.14")
	for _, path := range []string{added, binding, instance} {
		tenant.delete(path + "?async=false").succeeded()
	}
	sameSet(t, "what the broker holds", m.broker.Holdings(), unusable)
}

func TestImportedIDsSurviveRefreshesAndServeTheProxy(t *testing.T) {
	m := newMove(t)
	id := m.oldPlatform("kubernetes", nil)
	reference := m.plan[testdump.ReferencePlan]
	var granted []string
	for _, plan := range []string{"small", "large", testdump.ReferencePlan} {
		granted = append(granted, m.Add("visibilities", row{"platform_id": id, "service_plan_id": m.plan[plan]}))
	}
	target := m.oldInstance("small", row{"platform_id": id, "shared": "t"})
	oldReference := m.oldInstance(testdump.ReferencePlan, row{"platform_id": id, "referenced_instance_id": target})
	m.arrive()
	p := m.asPlatform(id, id)
	kept := []string{m.plan["small"], m.plan["large"], m.plan["async"], reference}
	servesTheOldIDs := func() {
		t.Helper()
		sameSet(t, "the plans that the platform sees", p.get(p.osb+"/catalog").strings("services.0.plans.#.id"), "small", "large", reference)
		m.get(plans+"/"+reference).has("catalog_id", reference, "description", "Theirs.", "ready", "true")
		sameSet(t, "the offerings", m.all(m.own(offerings), "id"), m.old.Offerings["db"])
		sameSet(t, "the plans", m.all(m.own(plans), "id"), kept...)
		sameSet(t, "the visibilities", m.all(where(visibilities, "platform_id eq '%s'", id), "id"), granted...)
	}
	servesTheOldIDs()
	m.patch(m.brokerPath, `{}`).succeeded()
	servesTheOldIDs()
	if preview := m.patch(m.brokerPath+"?dry_run=true", `{}`).is(200); strings.Contains(preview.body, reference) {
		t.Errorf("a refresh must not seem to replace the plan for references: %v", preview)
	}
	m.refresh(strings.Replace(sharingCatalog, tb.Plan("large"), tb.Plan("large", `"free":false`)+","+tb.Plan("new"), 1)).succeeded()
	m.readPlans()
	kept = append(kept, m.plan["new"])
	servesTheOldIDs()

	instance := unique("i")
	p.create(p.at(instance), "async").fails(400, "BadRequest", "visible")
	p.do("PUT", p.at(instance), `{"service_id":"other","plan_id":"small"}`).fails(400, "BadRequest", "visible")
	p.create(p.at(instance), "small").is(201)
	m.get(instances+"/"+instance).has("service_plan_id", m.plan["small"])
	p.patch(p.at(instance), `{"service_id":"db","plan_id":"large"}`).is(200)
	m.get(instances+"/"+instance).has("service_plan_id", m.plan["large"])
	m.show("new", id)
	p.create(p.at(unique("i")), "new").is(201)

	newReference := unique("r")
	p.create(p.at(newReference), reference, `"parameters":{"referenced_instance_id":"`+target+`"}`).is(201)
	for _, referenceID := range []string{oldReference, newReference} {
		p.create(p.at(referenceID, unique("b")), reference).is(201)
		equal(t, "the instance that is bound", m.broker.Calls(tb.Bind)[len(m.broker.Calls(tb.Bind))-1].Instance, target)
	}
	p.remove(p.at(target), "small").is(409)

	m.patch(p.path, `{"adopt_unknown":true}`).is(200)
	fetched, updated := unique("i"), unique("i")
	m.atBroker("/v2/service_instances/"+fetched, "large")
	m.atBroker("/v2/service_instances/"+updated, "large")
	p.get(p.at(fetched)).is(200)
	p.patch(p.at(updated), `{"service_id":"db","previous_values":{"plan_id":"large"}}`).is(200)
	for _, adopted := range []string{fetched, updated} {
		m.get(instances+"/"+adopted).has("service_plan_id", m.plan["large"])
	}
}

func TestImportedPlatformsAndAgentsKeepTheirPasswords(t *testing.T) {
	m := newMove(t)
	hashOf := func(username string) string {
		hash, err := bcrypt.GenerateFromPassword([]byte(passwordOf(username)), bcrypt.MinCost)
		noError(t, err)
		return string(hash)
	}
	previous, agent, previousAgent, spaced := unique("old"), unique("agent"), unique("agent"), unique("k8s dev")
	cf := m.oldPlatform("cloudfoundry", row{"name": spaced})
	regenerated := m.oldPlatform("kubernetes", row{"old_username": previous, "old_password": passwordOf(previous)})
	suspended := m.oldPlatform("kubernetes", row{"suspended": "t"})
	technical := m.oldPlatform("kubernetes", row{"technical": "t", "password": ""})
	m.Add("broker_platform_credentials", row{"platform_id": cf, "broker_id": m.brokerID, "active": "f",
		"username": agent, "password_hash": hashOf(agent), "old_username": previousAgent, "old_password_hash": hashOf(previousAgent)})
	m.Add("broker_platform_credentials", row{"platform_id": regenerated, "broker_id": m.brokerID, "username": unique("agent"), "password_hash": hashOf("x")})
	repeated := m.Add("broker_platform_credentials", row{"platform_id": suspended, "broker_id": m.brokerID, "active": "t", "username": cf, "password_hash": hashOf("x")})
	m.Label("visibilities", m.Add("visibilities", row{"platform_id": cf, "service_plan_id": m.plan["small"]}), "organization_guid", "org-1")
	onlyNull := m.Add("visibilities", row{"platform_id": cf, "service_plan_id": m.plan["large"]})
	m.Label("visibilities", onlyNull, "organization_guid", testdump.Null)
	noOrganization := m.Add("visibilities", row{"platform_id": cf, "service_plan_id": m.plan["async"]})
	m.Label("visibilities", noOrganization, "space_guid", "s")
	m.Add("visibilities", row{"platform_id": suspended, "service_plan_id": m.plan["small"]})
	m.arrive().notes(regenerated, m.brokerID, "unregister").notes(cf, "white space").notes(technical, "no credentials").notes(repeated, "not carried").notes(onlyNull, "still limits").notes(noOrganization, "no organization")

	catalog := "/v1/osb/" + m.brokerID + "/v2/catalog"
	for _, username := range []string{cf, agent, previousAgent, previous, suspended} {
		m.asPlatform("", username).get(catalog).is(200)
	}
	m.asPlatform(cf, agent).get(platforms).is(401)
	m.asPlatform(cf, cf).basic(cf, "wrong").get(catalog).is(401)
	m.asPlatform(cf, cf).basic(technical, "").get(catalog).is(401)
	m.asPlatform(regenerated, regenerated).get(catalog).is(200)
	m.asPlatform(regenerated, previous).get(catalog).is(401)

	p := m.asPlatform(cf, agent)
	p.create(p.at(unique("i")), "small", `"organization_guid":"org-1"`).is(201)
	p.create(p.at(unique("i")), "small", `"organization_guid":"org-2"`).is(400)
	p.create(p.at(unique("i")), "large", `"organization_guid":"org-1"`).is(400)
	p.create(p.at(unique("i")), "async", `"organization_guid":"org-1"`).is(400)
	held := m.asPlatform(suspended, suspended)
	held.create(held.at(unique("i")), "small").fails(400, "BadRequest", "suspended")

	m.patch(p.path, `{"description":"A name that we would refuse is in no patch's way."}`).is(200).has("name", spaced)
	m.patch(p.path, `{"name":"another name"}`).fails(400, "BadRequest", "white space")
	m.loggedIn(m.patch(platforms+"/"+technical+"?regenerateCredentials=true", `{}`).is(200)).get(catalog).is(200)
}

func TestOnlyTheReferencesTenantLabelGivesOwnership(t *testing.T) {
	m := newMove(t)
	owner, impostor := unique("tenant"), unique("tenant")
	id := m.oldPlatform("kubernetes", nil)
	owned, labelled, platforms := m.oldInstance("small", nil), m.oldInstance("small", nil), m.oldInstance("small", row{"platform_id": id})
	m.Label("service_instances", owned, "subaccount_id", owner)
	m.Label("service_instances", platforms, "subaccount_id", owner)
	binding := m.oldBinding(owned, row{"credentials": `{"k":"` + tb.Secret + `"}`})
	m.Label("service_bindings", binding, "subaccount_id", owner)
	m.Label("service_bindings", binding, "tenant", impostor)
	m.Label("operations", m.Operation("service_instances", labelled, nil), "tenant", impostor)
	m.Label("operations", m.Operation("service_instances", owned, nil), "subaccount_id", owner)
	for _, instance := range []string{owned, labelled, platforms} {
		m.Label("service_instances", instance, "tenant", impostor)
	}
	forOwner := m.Add("visibilities", row{"platform_id": "service-manager", "service_plan_id": m.plan["small"]})
	m.Label("visibilities", forOwner, "subaccount_id", owner)
	forNobody := m.Add("visibilities", row{"platform_id": "service-manager", "service_plan_id": m.plan["large"]})
	m.Label("visibilities", forNobody, "tenant", impostor)
	m.Label("platforms", id, "subaccount_id", owner)
	across := m.oldInstance(testdump.ReferencePlan, row{"platform_id": id, "referenced_instance_id": owned})
	m.arrive("-tenant-label", "subaccount_id").notes(labelled, "imported_tenant").notes(forOwner, "renamed").notes(platforms, "no longer sees").notes(id, "only admins").
		notes(across, "another owner").notes(`"tenant" of operations`)

	tenant, other := m.system.tenant(t, owner), m.system.tenant(t, impostor)
	sameSet(t, "the owner's instances", tenant.all(instances, "id"), owned)
	sameSet(t, "the owner's bindings", tenant.all(bindings, "id"), binding)
	sameSet(t, "the owner's plans", tenant.all(m.own(plans), "id"), m.plan["small"])
	for _, collection := range []string{instances, bindings, operations, m.own(plans)} {
		sameSet(t, "the impostor's "+collection, other.all(collection, "id"))
	}
	m.get(instances+"/"+owned).has("labels.tenant.0", owner, "labels.subaccount_id.0", owner, "labels.imported_tenant.0", impostor)
	m.get(instances+"/"+platforms).has("labels.tenant", "", "labels.subaccount_id.0", owner)
	p := m.asPlatform(id, id)
	p.remove(p.at(platforms), "small").is(200)

	const forged = `"context":{"subaccount_id":"another","Subaccount_ID":"another"}`
	m.as(tenant).binding(instances+"/"+owned, forged)
	m.as(tenant).instance("small", forged)
	tenant.patch(instances+"/"+owned+"?async=false", `{"name":"renamed",`+forged+`}`).succeeded()
	for _, kind := range []tb.Kind{tb.Bind, tb.Provision, tb.Update} {
		m.lastSent(kind).has("context.subaccount_id", owner, "context.Subaccount_ID", "", "context.tenant", owner)
	}
}

func TestWhatAnImportCannotCarryIsReported(t *testing.T) {
	m := newMove(t)
	id := m.oldPlatform("kubernetes", nil)
	failed, creating := m.oldInstance("small", row{"ready": "f"}), m.oldInstance("small", row{"ready": "f"})
	m.Operation("service_instances", failed, row{"state": "failed", "errors": `{"error":"BrokerError","description":"No room."}`, "deletion_scheduled": "2020-01-01 00:00:00"})
	createOp := m.Operation("service_instances", creating, row{"state": "in progress"})
	updating := m.oldInstance("small", nil)
	updateOp := m.Operation("service_instances", updating, row{"type": "update", "state": "pending"})
	polled := m.oldInstance("async", row{"platform_id": id, "ready": "f"})
	m.Operation("service_instances", polled, row{"state": "in progress"})
	leaving, refused := m.Add("service_instances", row{"name": "x", "service_plan_id": m.plan["small"], "platform_id": id}), m.oldInstance("small", row{"platform_id": id})
	m.Operation("service_instances", leaving, row{"type": "delete", "state": "in progress", "external_id": "token"})
	m.Operation("service_instances", refused, row{"type": "update", "state": "failed", "errors": `{"errors":["{\"error\":\"BrokerError\",\"description\":\"Too big.\"}"]}`})
	lost := m.Operation("service_instances", "without-a-row", row{"state": "in progress"})

	name := unique("twin")
	first, second := m.oldInstance("small", row{"name": name}), m.oldInstance("small", row{"name": name})
	inTheWay := m.oldInstance("small", row{"name": name + "-" + second[:8]})
	twins := []string{m.oldInstance("small", row{"name": name, "platform_id": id}), m.oldInstance("small", row{"name": name, "platform_id": id})}
	firstBinding, secondBinding := m.oldBinding(first, row{"name": "app"}), m.oldBinding(first, row{"name": "app", "credentials": "not JSON"})
	m.Label("service_instances", first, "note", "two\nlines", testdump.Null)

	dropped := m.Add("service_plans", row{"name": "dropped", "catalog_id": "dropped", "service_offering_id": m.old.Offerings["db"]})
	onDropped := m.oldInstance("small", row{"service_plan_id": dropped})
	certified := m.Register(row{"name": unique("a broker"), "catalog": usualCatalog, "broker_url": m.server.URL, "sm_provided_tls_credentials": "t"})
	m.Add("visibilities", row{"service_plan_id": m.plan["large"]})
	repeated := m.Add("visibilities", row{"service_plan_id": m.plan["large"]})
	text := m.Text() + "COPY public.extras (a) FROM stdin;\n1\n\\.\n"

	report := m.importText(text, testdump.Key, "-tenant-label", "").succeeds()
	m.open()
	report.notes(failed, "orphan").notes(failed, "not resumed").notes(creating, "orphan").notes(updating, updateOp, "OutcomeUnknown").notes(lost, "without-a-row")
	report.notes(second, "renamed").notes(secondBinding, "renamed").notes(secondBinding, "not JSON").notes(first, "null").notes(first, "line break")
	report.notes(dropped, "retired").notes(certified.ID, "certificate").notes(repeated, "not carried").notes(`"extras"`, "not carried")

	sameSet(t, "the orphans", m.orphans(instances), failed, creating, polled)
	m.get(instances+"/"+failed).has("last_operation.state", "failed", "last_operation.errors.0.error", "BrokerError", "last_operation.description", "No room.")
	m.get(operations+"/"+createOp).has("state", "failed", "errors.0.error", "OutcomeUnknown", "reschedule", "false")
	m.get(instances+"/"+updating).has("ready", "true", "last_operation.errors.0.error", "OutcomeUnknown")
	m.get(instances+"/"+first).has("name", name, "labels.note", `["two\nlines"]`)
	m.get(instances+"/"+second).has("name", name+"-"+second[:8]+"-"+second[:8])
	m.get(instances+"/"+inTheWay).has("name", name+"-"+second[:8])
	for _, twin := range twins {
		m.get(instances+"/"+twin).has("name", name)
	}
	m.get(bindings+"/"+firstBinding).has("name", "app")
	m.get(bindings+"/"+secondBinding).has("name", "app-"+secondBinding[:8], "credentials", "not JSON")
	m.get(plans+"/"+dropped).has("ready", "false")
	m.patch(brokers+"/"+certified.ID, `{}`).succeeded()

	m.called(tb.Deprovision, 0)
	for _, instance := range []string{failed, creating, updating, onDropped} {
		m.delete(instances + "/" + instance + "?async=false").succeeded()
	}
	equal(t, "the retired plan's ID at the broker", m.called(tb.Deprovision, 4)[3].Query.Get("plan_id"), "dropped")
	p := m.asPlatform(id, id)
	p.until(p.at(polled)+"/last_operation", "state", "succeeded")
	m.get(instances+"/"+polled).has("ready", "true", "orphan", "false")
	p.get(p.at(leaving) + "/last_operation?operation=token").is(410)
	m.get(instances + "/" + leaving).is(404)
	m.get(instances+"/"+refused).has("last_operation.errors.0.error", "BrokerError", "last_operation.description", "Too big.")
}
