package e2e_test

import (
	"slices"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestOfferingsAndPlans(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", `"bindable":true,"tags":["sql"],"metadata":{"n":1.50},"dashboard_client":{"secret":"`+tb.Secret+`"}`,
		tb.Plan("small"), tb.Plan("large", `"free":false,"bindable":false,"plan_updateable":true,"maximum_polling_duration":60`))))
	offering := f.get(f.own(offerings)).has("items.0.catalog_id", "db", "items.0.tags.0", "sql", "items.0.metadata.n", "1.50", "items.0.ready", "true").str("items.0.id")
	f.get(plans+"/"+f.plan["small"]).is(200).has("free", "true", "bindable", "true", "plan_updateable", "false", "service_offering_id", offering)
	f.get(plans+"/"+f.plan["large"]).is(200).has("free", "false", "bindable", "false", "plan_updateable", "true", "maximum_polling_duration", "60")
	if body := f.get(offerings + "/" + offering).is(200).body; strings.Contains(body, tb.Secret) {
		t.Errorf("the dashboard's secret is shown: %s", body)
	}
	created := f.get(operations + "/" + f.get(f.brokerPath).str("last_operation.id"))
	sameSet(t, "created", created.strings(`transitive_resources.#(operation_type=="create")#.type`), offerings, plans, plans, visibilities, visibilities)
}

func TestAnInvalidCatalogListsEachFault(t *testing.T) {
	f := setup(t)
	f.refresh(`{"services":[{"name":"a","tags":"x","plans":[{"id":"1","name":"p"},{"id":"1","name":"q","description":"d","free":"no"}]}]}`).fails(400, "BadRequest",
		"services[0].id", "services[0].tags", "services[0].plans[0].description", "services[0].plans[1].id", "services[0].plans[1].free")
	f.refresh(`<html>`).fails(400, "BadRequest", "not a JSON object")
	f.refresh(`{}`).fails(400, "BadRequest", "services is missing")
	f.get(f.own(plans)).has("num_items", "3")
	f.get(f.brokerPath).has("ready", "true", "last_operation.state", "failed")
	f.refresh(`{"services":[]}`).is(200)
	f.get(f.own(offerings)).has("num_items", "0")
}

func TestRefreshMatchesByCatalogID(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	small, large := plans+"/"+f.plan["small"], plans+"/"+f.plan["large"]
	kept, dropped := f.show("small", p.id), f.show("large", p.id)
	f.patch(small, `{"labels":[{"op":"add","key":"a","values":["1"]}]}`).is(200)
	untouched := f.get(plans + "/" + f.plan["async"]).body

	f.broker.SetCatalog(tb.WithPlans(`{"id":"small","name":"large","description":"Renamed."}`, tb.Plan("async"), tb.Plan("new")))
	refreshed := f.patch(f.brokerPath+"?prune=true", `{}`).is(200)
	f.get(small).is(200).has("name", "large", "catalog_id", "small", "labels.a.0", "1")
	f.get(kept).is(200)
	f.get(large).fails(404, "NotFound")
	f.get(dropped).fails(404, "NotFound")
	equal(t, "the unchanged plan", f.get(plans+"/"+f.plan["async"]).body, untouched)
	sameSet(t, "the platform's catalog", p.get(p.osb+"/catalog").strings("services.0.plans.#.id"), "small", "async", "new")
	op := f.get(operations + "/" + refreshed.str("last_operation.id"))
	sameSet(t, "changes to plans", op.strings(`transitive_resources.#(type=="/v1/service_plans")#.operation_type`), "create", "update", "delete")

	f.patch(f.brokerPath, `{"public_plans":false}`).is(200)
	sameSet(t, "visibilities", f.all(f.own(visibilities), "id"), idIn(kept))
}

func TestARetiredPlan(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", tb.AllFeatures, tb.Plan("small"), tb.Plan("large")), tb.Service("queue", tb.AllFeatures, tb.Plan("q"))))
	p := f.platform("kubernetes")
	moving, staying := f.instance("small"), f.instance("q")
	binding := f.binding(staying)
	f.refresh(tb.WithPlans(tb.Plan("large"))).is(200)

	sameSet(t, "retired plans", f.all(where(plans, "broker_id eq '%s' and ready eq false", f.brokerID), "name"), "small", "q")
	sameSet(t, "retired offerings", f.all(where(offerings, "broker_id eq '%s' and ready eq false", f.brokerID), "name"), "queue")
	sameSet(t, "visibilities", f.all(f.own(visibilities), "service_plan_id"), f.plan["small"], f.plan["large"], f.plan["q"])
	p.get(p.osb+"/catalog").has("services.#.plans.#.id", `[["large"]]`)
	f.provision("small", "").fails(400, "BadRequest", "retired")
	p.create(p.at(unique("i")), "small").fails(400, "BadRequest")
	f.post(visibilities, `{"service_plan_id":%q}`, f.plan["small"]).fails(400, "BadRequest", "retired")

	f.patch(moving, `{"service_plan_id":%q}`, f.plan["large"]).is(200)
	f.delete(binding).is(200)
	f.delete(staying).is(200)
	equal(t, "plan_id of the delete", f.called(tb.Deprovision, 1)[0].Query.Get("plan_id"), "q")
	f.patch(f.brokerPath, `{}`).is(200)
	sameSet(t, "plans", f.all(f.own(plans), "name"), "large")
	sameSet(t, "offerings", f.all(f.own(offerings), "name"), "db")
}

func TestDryRun(t *testing.T) {
	f := setup(t)
	instance, name := f.instance("small"), unique("b")
	preview := f.post(brokers+"?dry_run=true", `{"name":%q,"broker_url":%q,%s}`, name, f.server.URL, brokerCredentials).is(200)
	preview.has("service_offerings.added.#.name", `["db"]`, "service_plans.added.#", "3", "service_plans.added.0.id", "")
	f.get(where(brokers, "name eq '%s'", name)).has("num_items", "0")
	f.post(brokers+"?dry_run=true", `{"name":%q,"broker_url":%q,%s}`, f.brokerName, f.server.URL, brokerCredentials).fails(409, "Conflict")

	before := f.get(f.brokerPath).body + f.get(f.own(plans)).body
	f.broker.SetCatalog(tb.WithPlans(tb.Plan("async", `"free":false`), tb.Plan("new")))
	preview = f.patch(f.brokerPath+"?dry_run=true", `{"description":"x"}`).is(200).has("service_offerings.changed", "[]",
		"service_plans.added.#.name", `["new"]`, "service_plans.changed.0.id", f.plan["async"], "service_plans.removed.#.name", `["large"]`,
		"service_plans.retired.#.name", `["small"]`, "affected_service_instances", `["`+idIn(instance)+`"]`)
	sameSet(t, "visibilities", preview.strings("affected_visibilities"), f.all(where(visibilities, "service_plan_id eq '%s'", f.plan["large"]), "id")...)
	pruned := f.patch(f.brokerPath+"?dry_run=true&prune=true", `{}`).is(200).strings("affected_visibilities")
	sameSet(t, "pruned visibilities", pruned, f.all(where(visibilities, "service_plan_id in ('%s','%s')", f.plan["small"], f.plan["large"]), "id")...)
	f.broker.SetCatalog(`{"services":[{}]}`)
	f.patch(f.brokerPath+"?dry_run=true", `{}`).fails(400, "BadRequest", "services[0].id")
	shared.tenant(t, unique("tenant")).patch(f.brokerPath+"?dry_run=true", `{}`).fails(403, "Forbidden")
	equal(t, "the broker and its plans", f.get(f.brokerPath).body+f.get(f.own(plans)).body, before)
}

func TestRealCatalogsRegisterWhole(t *testing.T) {
	parallel(t)
	for name, catalog := range tb.RealCatalogs(t) {
		t.Run(name, func(t *testing.T) {
			f := shared.register(t, catalog)
			want := f.sent(catalog).strings("services.#.plans.#.id|@flatten")
			ownPlans := where(plans, "broker_id eq '%s' and name ne 'reference-instance'", f.brokerID)
			sameSet(t, "plans", f.all(ownPlans+"&max_items=1000", "catalog_id"), want...)
			supported := slices.DeleteFunc(f.sent(catalog).strings("services.#.plans|@flatten|@ugly"), func(plan string) bool {
				types := f.sent(plan).strings("metadata.supportedPlatforms")
				return types != nil && !slices.Contains(types, "cloudfoundry")
			})
			p := f.platform("cloudfoundry")
			served := p.get(p.osb + "/catalog").is(200).strings(`services.#.plans|@flatten|#(name!="reference-instance")#|@ugly`)
			equal(t, "the served plans", strings.Join(served, ","), strings.Join(supported, ","))
			f.delete(f.brokerPath).succeeded()
		})
	}
}

func TestNoOtherChangeIsMadeInPlaceOfADryRun(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	for _, r := range []reply{
		f.delete(f.brokerPath + "?cascade=true&dry_run=true"), f.delete(where(brokers, "id eq '%s'", f.brokerID) + "&force=true&dry_run=true"),
		f.delete(instance + "?dry_run=true"), f.patch(instance+"?dry_run=true", `{"parameters":{}}`), f.provision("small", "?dry_run=true"),
	} {
		r.fails(400, "BadRequest", "dry_run")
	}
	equal(t, "calls", len(f.broker.Calls(tb.Provision, tb.Update, tb.Deprovision)), 1)
	f.delete(instance + "?dry_run=false").is(200)
}

func TestEmptyValuesAsOtherLanguagesWriteThem(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", `"bindable":true,"metadata":[ ]`,
		tb.Plan("small", `"schemas":[],"metadata":[],"maintenance_info":[]`), tb.Plan("large", `"schemas":""`))))
	f.get(f.own(plans)).has("num_items", "2", "items.#.schemas", "[]", "items.#.metadata", "[]")
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: `{"volume_mounts" : [ ], "syslog_drain_url" : "", "route_service_url" : null}`, Effect: true})
	f.binding(f.instance("large"))
	f.agrees()
}

func TestCatalogsThatAreNotCleanJSON(t *testing.T) {
	f := setup(t)
	f.refresh("{\"services\":[\n],}").fails(400, "BadRequest", "line 2, column 3")
	f.refresh(`{"services":[`).fails(400, "BadRequest", "unexpected end")
	f.refresh(tb.WithPlans("{\"id\":\"caf\xe9\",\"name\":\"n\",\"description\":\"d\"}")).fails(400, "BadRequest", "plans[0].id", "UTF-8")
	f.refresh("\ufeff" + tb.WithPlans("{\"id\":\"small\",\"name\":\"n\",\"description\":\"caf\xe9\",\"maximum_polling_duration\":3600.0}")).is(200)
	f.get(plans+"/"+f.plan["small"]).has("description", "caf\ufffd", "maximum_polling_duration", "3600")
}

func TestANullIsNoEmptyList(t *testing.T) {
	f := setup(t)
	f.show("small", f.platform("kubernetes").id)
	before := f.all(f.own(visibilities), "id")
	for catalog, cause := range map[string]string{
		`{"services":null}`: "services", `{"Services":[]}`: "services", `null`: "JSON object", `{"services":[null]}`: "services[0]",
		`{"services":[{"id":"db","name":"db","plans":null}]}`: `"db"`, `{"services":[{"id":"db","name":"db"}]}`: `"db"`,
	} {
		f.broker.SetCatalog(catalog)
		f.patch(f.brokerPath+"?dry_run=true", `{}`).fails(400, "BadRequest", cause)
		f.patch(f.brokerPath, `{}`).fails(400, "BadRequest", cause)
	}
	f.refresh(usualCatalog).is(200)
	sameSet(t, "visibilities", f.all(f.own(visibilities), "id"), before...)

	// An offering that never had plans loses none.
	f.refresh(strings.Replace(usualCatalog, "[", `[{"id":"new","name":"new","plans":null},`, 1)).is(200)
	f.get(where(offerings, "broker_id eq '%s' and name eq 'new'", f.brokerID)).has("items.0.warnings.0", "plans is missing or null.")
	f.refresh(tb.WithPlans()).is(200)
	f.refresh(`{"services":[]}`).is(200)
	f.patch(f.brokerPath+"?prune=true", `{}`).is(200)
	f.get(f.own(visibilities)).has("num_items", "0")
}

func TestAnOddOptionalValueIsAWarning(t *testing.T) {
	parallel(t)
	// Each plan's ID is the field that its warning must name.
	odd := []string{
		tb.Plan("metadata.supportsInstanceSharing", `"metadata":{"supportsInstanceSharing":"true"}`),
		tb.Plan("supportsInstanceSharing", `"metadata":{"supportsInstanceSharing":{"a":1}}`),
		tb.Plan("bindable", `"bindable":false,"metadata":{"supportsInstanceSharing":true}`),
		tb.Plan("metadata.supportedPlatforms", `"metadata":{"supportedPlatforms":"cloudfoundry"}`),
		tb.Plan("supportedPlatforms", `"metadata":{"supportedPlatforms":["cloudfoundry",7,null]}`),
		tb.Plan("supportedPlatformNames", `"metadata":{"supportedPlatformNames":{}}`),
		tb.Plan("excludedPlatformNames", `"metadata":{"excludedPlatformNames":true}`),
		tb.Plan("metadata", `"metadata":"text"`),
		tb.Plan("free", `"free":"False"`),
		tb.Plan("plan_updateable", `"plan_updateable":1`),
		tb.Plan("maximum_polling_duration", `"maximum_polling_duration":"60"`),
		tb.Plan("maintenance_info", `"maintenance_info":"1.0.0"`),
		tb.Plan("maintenance_info.version", `"maintenance_info":{"version":1.0}`),
	}
	f := shared.register(t, tb.CatalogOf(
		tb.Service("db", `"bindable":"true","tags":"sql","requires":"syslog_drain","metadata":7`, append(odd, tb.Plan("small"))...),
		tb.Service("own", tb.AllFeatures, tb.Plan("reference-instance", `"metadata":{"supportsInstanceSharing":true}`))))
	f.binding(f.instance("small"))
	f.get(plans+"/"+f.plan["small"]).has("warnings", "")
	for _, plan := range odd {
		field := f.sent(plan).id()
		f.get(plans + "/" + f.plan[field]).warns(field)
	}
	f.get(plans+"/"+f.plan["free"]).has("free", "false")
	f.get(plans+"/"+f.plan["maximum_polling_duration"]).has("maximum_polling_duration", "60")
	listed := f.get(f.own(offerings)).has("items.0.bindable", "true", "items.0.tags", "", "items.0.requires", `["syslog_drain"]`)
	f.sent(listed.str("items.0")).warns("bindable", "tags", "requires", "metadata")
	f.sent(listed.str("items.1")).warns("reference-instance")
	f.patch(f.brokerPath+"?dry_run=true", `{}`).is(200).has("service_plans.changed", "[]").warns(`The plan "free" of "db": free`, `The offering "db": tags`)

	k8s := f.platform("kubernetes")
	for _, id := range []string{"metadata.supportedPlatforms", "supportedPlatforms"} {
		k8s.create(k8s.at(unique("i")), id).is(400)
	}
}

// warns checks that the warnings have all the words.
func (r reply) warns(words ...string) {
	r.c.t.Helper()
	r.mentions("warnings", words...)
}

func TestAPlanNamesThePlatformsThatItIsFor(t *testing.T) {
	parallel(t)
	name := unique("a")
	f := shared.register(t, tb.WithPlans(
		tb.Plan("only", `"metadata":{"supportedPlatformNames":["`+name+`"]}`),
		tb.Plan("others", `"metadata":{"excludedPlatformNames":["`+name+`"]}`),
		tb.Plan("ours", `"metadata":{"supportedPlatformNames":["service-manager"]}`),
		tb.Plan("theirs", `"metadata":{"supportedPlatformNames":[],"excludedPlatformNames":["service-manager"]}`)))
	a, b := f.platform("kubernetes", `"name":"`+name+`"`), f.platform("kubernetes")
	tenant := f.as(shared.tenant(t, unique("tenant")))
	sameSet(t, "a's catalog", a.get(a.osb+"/catalog").strings("services.0.plans.#.id"), "only", "theirs")
	sameSet(t, "b's catalog", b.get(b.osb+"/catalog").strings("services.0.plans.#.id"), "others", "theirs")
	sameSet(t, "a's list", a.all(f.own(plans), "name"), "only", "theirs")
	sameSet(t, "a tenant's list", tenant.all(f.own(plans), "name"), "others", "ours")
	b.get(plans + "/" + f.plan["only"]).is(404)

	instance := a.at(unique("i"))
	a.create(instance, "others").is(400)
	b.create(b.at(unique("i")), "only").is(400)
	tenant.provision("theirs", "").is(404)
	f.called(tb.Provision, 0)
	a.create(instance, "only").is(201)
	a.patch(instance, `{"service_id":"db","plan_id":"others"}`).is(400)
	f.patch(tenant.instance("others"), `{"platform_id":%q}`, a.id).fails(400, "BadRequest", "may not use")
}

// The suite's SM_PLATFORM_ALIASES are sapbtp and sapcp.
func TestAnAliasStandsForTheServiceManagersOwnType(t *testing.T) {
	parallel(t)
	only := func(platformType string) string {
		return tb.Plan(platformType, `"metadata":{"supportedPlatforms":["`+platformType+`"]}`)
	}
	f := shared.register(t, tb.WithPlans(only("sapbtp"), only("sapcp"), only("service-manager"), only("kubernetes")))
	tenant, k8s := f.as(shared.tenant(t, unique("tenant"))), f.platform("kubernetes")
	sameSet(t, "a tenant's plans", tenant.all(f.own(plans), "name"), "sapbtp", "sapcp", "service-manager")
	tenant.patch(tenant.instance("sapbtp"), `{"service_plan_id":%q}`, f.plan["sapcp"]).is(200)
	tenant.provision("kubernetes", "").is(404)
	sameSet(t, "a platform's plans", k8s.get(k8s.osb+"/catalog").strings("services.0.plans.#.id"), "kubernetes")
	k8s.create(k8s.at(unique("i")), "sapbtp").is(400)
}

func TestAPlanIDStaysUnderOneOffering(t *testing.T) {
	f := setup(t)
	before := f.get(f.own(plans)).body + f.get(f.own(offerings)).body
	f.refresh(tb.CatalogOf(tb.Service("db2", tb.AllFeatures, tb.Plan("new"), tb.Plan("small")))).fails(400, "BadRequest", `"small"`)
	f.refresh(tb.CatalogOf(tb.Service("db", tb.AllFeatures, tb.Plan("small")), tb.Service("b", tb.AllFeatures, tb.Plan("small")))).fails(400, "BadRequest", `"small"`)
	equal(t, "the catalog", f.get(f.own(plans)).body+f.get(f.own(offerings)).body, before)
}

func TestTwoBrokersWithOneCatalog(t *testing.T) {
	f := setup(t)
	twin := shared.register(t, usualCatalog)
	f.post(brokers, `{"name":%q,"broker_url":%q,%s}`, unique("again"), f.server.URL, brokerCredentials).is(201)
	twin.instance("small")
	twin.called(tb.Provision, 1)
	f.called(tb.Provision, 0)
}

func TestLongDescriptionsAndLaterSchemaDrafts(t *testing.T) {
	f := setup(t)
	p, description := f.platform("kubernetes"), strings.Repeat("d", 1000)
	for _, draft := range []string{
		"http://json-schema.org/draft-04/schema#", "http://json-schema.org/draft-06/schema#", "http://json-schema.org/draft-07/schema#",
		"https://json-schema.org/draft/2020-12/schema", f.server.URL + "/own-draft",
	} {
		schemas := `{"service_instance":{"create":{"parameters":{"$schema":"` + draft + `","type":"object","required":["a"]}}}}`
		f.refresh(tb.WithPlans(`{"id":"small","name":"s","description":"` + description + `","schemas":` + schemas + `}`)).is(200)
		f.get(plans+"/"+f.plan["small"]).has("description", description, "schemas", schemas)
		p.get(p.osb+"/catalog").has("services.0.plans.0.description", description, "services.0.plans.0.schemas", schemas)
		equal(t, "refused under "+draft, f.provision("small", "").status == 400, strings.Contains(draft, "json-schema.org"))
	}
	f.called(tb.Stray, 0)
}
