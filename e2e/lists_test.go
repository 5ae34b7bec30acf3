package e2e_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestPaging(t *testing.T) {
	f := setup(t)
	mine := f.as(shared.tenant(t, unique("tenant")))
	var ids []string
	for range 5 {
		ids = append(ids, idIn(mine.instance("small")))
	}
	first := mine.get(instances+"?max_items=2").is(200).has("num_items", "5", "items.#", "2", "items.1.id", ids[1])
	link, ok := strings.CutSuffix(first.header.Get("Link"), `>; rel="next"`)
	equal(t, "a Link of the type next", ok, true)
	second := mine.get(link[1:]).is(200).has("num_items", "5", "items.0.id", ids[2])

	mine.delete(instances + "/" + ids[3]).is(200)
	mine.delete(instances + "/" + ids[2]).is(200)
	last := mine.get(instances+"?max_items=2&token="+first.str("token")+"&token="+second.str("token")).has("items.#.id", `["`+ids[4]+`"]`, "token", "")
	equal(t, "Link on the last page", last.header.Get("Link"), "")
	mine.get(instances+"?max_items=2&token="+first.str("token")).has("items.0.id", ids[4])
	mine.get(instances+"?max_items=3").has("items.#", "3", "token", "")
	mine.get(instances+"?max_items=0").has("num_items", "3", "items", "[]", "token", "")
	mine.get(where(instances, "id ne '%s'", ids[0])+"&max_items=0").has("num_items", "2")
	mine.get(instances+"?max_items=99999999999999999999").is(200).has("items.#", "3")
	mine.get(instances+"?max_items=-1").fails(400, "InvalidMaxItems")
	mine.get(instances+"?max_items=ten").fails(400, "InvalidMaxItems")
	mine.get(instances+"?token=AAAA").fails(404, "TokenInvalid")
	mine.get(instances+"?token=*").fails(404, "TokenInvalid")
	mine.get(bindings+"?token="+first.str("token")).fails(404, "TokenInvalid")
}

func TestBothTruthTables(t *testing.T) {
	parallel(t)
	admin, kind := shared.admin(t), unique("type")
	for name, fields := range map[string]string{
		"a": `"description":"x","labels":{"k":["1","2"]}`, "b": `"description":"it's y","labels":{"k":["3"]}`, "c": `"labels":[]`,
	} {
		admin.post(platforms, `{"name":"%s-%s","type":%q,%s}`, name, kind, kind, fields).is(201)
	}
	matches := func(path string) string {
		names := admin.all(path, "name")
		slices.Sort(names)
		return strings.ReplaceAll(strings.Join(names, ""), "-"+kind, "")
	}
	for query, want := range map[string]string{
		"description eq 'x'": "a", "description en 'x'": "ac", "description ne 'x'": "bc", "description in ('x','it''s y')": "ab",
		"description notin ('x')": "bc", "description contains 's y'": "b", "description exists": "ab", "description notexists": "c",
		"name gt 'b'": "bc", "name le 'b'": "a", "ready eq true": "abc", "created_at lt 2020-01-01T00:00:00.0Z": "",
		"created_at ge 2020-01-01T00:00:00.0+01:00": "abc", "description\tin(  'x' , 'z'  )": "a", "description in ()": "",
	} {
		equal(t, query, matches(where(platforms, "type eq '%s' and %s", kind, query)), want)
	}
	for query, want := range map[string]string{
		"k eq '1'": "a", "k en '1'": "ac", "k ne '1'": "b", "k in ('2','3')": "ab", "k notin ('2')": "b",
		"k exists": "ab", "k notexists": "c", "k eq '1' and k eq '2'": "a", "k eq 3": "b", "K eq '1'": "",
	} {
		equal(t, query, matches(where(platforms, "type eq '%s'", kind)+"&"+labelled("", "%s", query)[1:]), want)
	}
}

func TestBadQueriesGiveThePosition(t *testing.T) {
	parallel(t)
	admin := shared.admin(t)
	for _, collection := range []string{platforms, brokers, offerings, plans, visibilities, instances, bindings, operations} {
		admin.get(where(collection, "id eq 'x' and colour eq 'red'")).fails(400, "InvalidFieldQuery", "position 15", "colour")
		admin.get(labelled(collection, " ")).fails(400, "InvalidLabelQuery")
	}
	admin.get(where(platforms, "name eq 'open")).fails(400, "InvalidFieldQuery", "position 9", "never closed")
	admin.get(where(platforms, "name eq 'a' or name eq 'b'")).fails(400, "InvalidFieldQuery", "position 13")
	admin.get(where(platforms, "ready eq 'maybe'")).fails(400, "InvalidFieldQuery", "true or false")
	admin.get(labelled(platforms, "k is 'a'")).fails(400, "InvalidLabelQuery", "position 3")
}

func TestTheSpecsExampleQueries(t *testing.T) {
	f := setup(t)
	small, large := f.instance("small"), f.instance("large")
	binding := f.binding(small)
	f.binding(large)
	sameSet(t, "bindings", f.all(where(bindings, "broker_id eq '%s' and service_name eq 'db' and plan_name in ('small', 'medium')", f.brokerID), "id"), idIn(binding))
	sameSet(t, "instances", f.all(where(instances, "platform_id eq 'service-manager' and service_name eq 'db' and orphan ne true and broker_id eq '%s'", f.brokerID), "id"),
		idIn(small), idIn(large))
	f.get(where(operations, "resource_id eq '%s' and state eq 'succeeded' and type eq 'create'", idIn(small))).has("num_items", "1")
}

func TestTheOlderDraft(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", tb.AllFeatures+`,"metadata":{"displayName":"DB"}`, tb.Plan("small"), tb.Plan("large"), tb.Plan("huge"))),
		`"public_plans":false`)
	f.show("small", "")
	service := f.get(where("/v1/services", "service_broker_id=%s", f.brokerID)).is(200).has("items.0.displayName", "DB", "items.0.service_broker_id", f.brokerID).str("items.0.id")
	f.get("/v1/services/"+service).is(200).has("name", "db")
	f.get("/v1/plans/"+f.plan["small"]).is(200).has("unique_id", "small", "service_id", service, "public", "true", "active", "true", "extra", "null")

	first := f.get(where("/v1/plans", "service_id=%s", service)+"&pageSize=2").is(200).has("total_results", "3", "total_pages", "2", "prev_url", "", "items.#.public", "[true,false]")
	second := f.get(first.str("next_url")).is(200).has("items.#.name", `["huge"]`, "next_url", "")
	equal(t, "the page before", f.get(second.str("prev_url")).body, first.body)
	f.get(f.own(plans)+"&page=9").is(200).has("items", "[]", "total_results", "3")
	f.get(plans+"?page=0").fails(400, "BadRequest", "page")
	f.get(where(brokers, "name=%s", f.brokerName)+"&page=1").has("brokers.0.id", f.brokerID, "items.0.id", f.brokerID)

	value := unique("it's")
	created := f.post(instances, `{"name":%q,"plan_id":%q,"labels":{"k":[%q,"b"]}}`, unique("db"), f.plan["small"], value).is(201).has("state.ready", "true")
	instance := instances + "/" + created.id()
	f.get(labelled(instances, "k=%s", value)).has("items.0.id", created.id())
	f.get(f.binding(instance)+"/state").is(200).has("ready", "true", "conditions.#.status", "[true,false]", "conditions.0.name", "Create")
	for _, step := range [][3]string{
		{"replace", `["1","2"]`, `{"k":["1","2"]}`}, {"add_value", `["3"]`, `{"k":["1","2","3"]}`}, {"replace_value", `["2","4"]`, `{"k":["1","3","4"]}`},
		{"remove_value", `["1"]`, `{"k":["3","4"]}`}, {"remove_label", `null`, `{}`},
	} {
		body := fmt.Sprintf(`{"labels":[{"op":%q,"key":"%%s","values":%s}]}`, step[0], step[1])
		f.patch(instance, body, "missing").fails(400, "BadRequest", "missing")
		f.patch(instance, body, "k").is(200).has("labels", step[2])
	}
}

func TestCredentialsAndSchemasCanBeOmitted(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", `{"type":"object"}`)))
	binding := f.binding(f.instance("small"))
	f.get(binding+"?omit=credentials").is(200).has("credentials", "", "ready", "true")
	f.get(f.own(bindings)+"&omit=credentials").is(200).has("items.0.credentials", "", "items.0.id", idIn(binding))
	f.get(f.own(bindings)).has("items.0.credentials.password", tb.Password(idIn(binding)))

	// The whole view comes before and after, so that neither can be served from a copy of the other.
	for _, query := range []string{"", "&omit=schemas", ""} {
		equal(t, "schemas are shown with "+query, f.get(f.own(plans)+query).is(200).str("items.0.schemas") != "", query == "")
	}
	f.get(plans+"/"+f.plan["small"]+"?omit=schemas").is(200).has("schemas", "", "name", "small")
	for _, path := range []string{bindings + "?omit=credential", binding + "?omit=schemas", instances + "?omit=credentials", "/v1/plans?omit=schemas"} {
		f.get(path).fails(400, "BadRequest", "omit")
	}
}

func TestInstancesAndBindingsCanBeListedByTheirLastOperation(t *testing.T) {
	f := setup(t)
	fine, failed := f.instance("small"), f.instance("small")
	binding := f.binding(fine)
	f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: "{}"})
	f.patch(failed+"?async=true", `{"parameters":{"a":1}}`).ends("failed")
	f.broker.Hold(true)
	defer f.broker.Hold(false)
	pending := f.provision("async", "?async=true").resource()
	const query = "broker_id eq '%s' and last_operation/state eq '%s'"
	for state, want := range map[string]string{"succeeded": fine, "failed": failed, "in progress": pending} {
		sameSet(t, state, f.all(where(instances, query, f.brokerID, state), "id"), idIn(want))
	}
	sameSet(t, "bindings", f.all(where(bindings, query, f.brokerID, "succeeded"), "id"), idIn(binding))
	f.get(where(instances, query, f.brokerID, "broken")).fails(400, "InvalidFieldQuery", "in progress")
}
