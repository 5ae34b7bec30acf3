package e2e_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/shared/schema"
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

	refreshed := f.refresh(tb.WithPlans(`{"id":"small","name":"large","description":"Renamed."}`, tb.Plan("async"), tb.Plan("new"))).is(200)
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
	sameSet(t, "visibilities", f.all(f.own(visibilities), "service_plan_id"), f.plan["large"])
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
	sameSet(t, "visibilities", preview.strings("affected_visibilities"), f.all(where(visibilities, "service_plan_id in ('%s','%s')", f.plan["small"], f.plan["large"]), "id")...)
	f.broker.SetCatalog(`{"services":[{}]}`)
	f.patch(f.brokerPath+"?dry_run=true", `{}`).fails(400, "BadRequest", "services[0].id")
	shared.tenant(t, unique("tenant")).patch(f.brokerPath+"?dry_run=true", `{}`).fails(403, "Forbidden")
	equal(t, "the broker and its plans", f.get(f.brokerPath).body+f.get(f.own(plans)).body, before)
}

// realCatalogs returns the files in SM_TEST_CATALOGS by name.
func realCatalogs(t *testing.T) map[string]string {
	dir := os.Getenv("SM_TEST_CATALOGS")
	if dir == "" {
		t.Skip("SM_TEST_CATALOGS names no folder of real catalogs")
	}
	paths, err := filepath.Glob(filepath.Join(dir, "*.json"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no catalog in %s: %v", dir, err)
	}
	catalogs := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		noError(t, err)
		catalogs[filepath.Base(path)] = string(text)
	}
	return catalogs
}

func TestRealCatalogsRegisterWhole(t *testing.T) {
	parallel(t)
	for name, catalog := range realCatalogs(t) {
		t.Run(name, func(t *testing.T) {
			f := shared.register(t, catalog)
			want := f.sent(catalog).strings("services.#.plans.#.id|@flatten")
			sameSet(t, "plans", f.all(f.own(plans)+"&max_items=1000", "catalog_id"), want...)
			p := f.platform("cloudfoundry")
			served := p.get(p.osb + "/catalog").is(200)
			equal(t, "the served plans", served.str("services.#.plans|@flatten|@ugly"), f.sent(catalog).str("services.#.plans|@flatten|@ugly"))
			f.delete(f.brokerPath).deleted()
		})
	}
}

// deleted accepts a delete that outlasted the budget.
func (r reply) deleted() {
	r.c.t.Helper()
	if r.status == 202 {
		r.ends("succeeded")
	} else {
		r.is(200)
	}
}

func TestRealSchemasCompileOrAreSkippedForAReason(t *testing.T) {
	localOnly(t, "calls no server")
	compiled, skipped := 0, map[string]int{}
	for name, catalog := range realCatalogs(t) {
		for _, schemas := range gjson.Get(catalog, "services.#.plans.#.schemas|@flatten").Array() {
			for _, use := range []schema.Use{schema.Provision, schema.Update, schema.Bind} {
				text := use.In(json.RawMessage(schemas.Raw))
				if text == nil {
					continue
				}
				if _, err := schema.Compile(text); err != nil {
					skipped[fmt.Sprintf("%s: %.400s", name, strings.Join(strings.Fields(err.Error()), " "))]++
				} else {
					compiled++
				}
			}
		}
	}
	t.Logf("%d schemas compile", compiled)
	for reason, n := range skipped {
		t.Errorf("%d skipped in %s", n, reason)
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
