package e2e_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
)

// planWith returns a plan that has one schema for its creates, updates and binds.
func planWith(id, schema string) string {
	return tb.Plan(id, fmt.Sprintf(`"schemas":{"service_instance":{"create":{"parameters":%[1]s},"update":{"parameters":%[1]s}},
		"service_binding":{"create":{"parameters":%[1]s}}}`, schema))
}

func updatedBy(id, schema string) string {
	return tb.Plan(id, `"schemas":{"service_instance":{"update":{"parameters":`+schema+`}}}`)
}

func TestASchemaThatIsNotAppliedSaysWhy(t *testing.T) {
	parallel(t)
	// Each schema would refuse the parameters below.
	const delay = `"delay":{"type":"integer"}`
	unsound := []struct{ schema, warning string }{
		{`{"properties":{"delay":{"type":"integer","default":"5"}}}`, "#/properties/delay, the default has the wrong type"},
		{`{"properties":{"delay":{"type":"integer","enum":[1,"5"]}}}`, "enum has the wrong type"},
		{`{"properties":{` + delay + `,"a":{"items":{"anyOf":[{"type":"integer","default":1.5}]}}}}`, "#/properties/a/items/anyOf/0"},
		{`{"properties":{` + delay + `,"a":{"$ref":"#/definitions/d"}},"definitions":{"d":{"type":"boolean","default":"true"}}}`, "#/definitions/d"},
		{`{"$schema":"http://json-schema.org/draft-07/schema#","properties":{"delay":{"type":"integer","const":"5"}}}`, "const"},
		{`{"required":["region"],"additionalProperties":false}`, `"region" is both required and forbidden`},
		{`{"allOf":[{"required":["region"]},{"additionalProperties":false}]}`, `"region"`},
		{`{"properties":{` + delay + `,"a":{"required":["b"],"additionalProperties":false}}}`, `#/properties/a, the key "b"`},
		{`{"properties":{` + delay + `,"a":{"items":{"type":"integer"},"default":["5"]}}}`, "#/properties/a, the default"},
		{`{"properties":{"delay":{"anyOf":[{"type":"integer"},{"type":"null"}],"default":"5"}}}`, "the default"},
		{`{"properties":{"delay":{"type":"integer","allOf":[{"enum":["5"]}]}}}`, "enum"},
		{`{"properties":{"delay":{"type":"integer","oneOf":[{"enum":["5"]},{"enum":["6"]}]}}}`, "enum"},
		{`{"additionalProperties":false,"anyOf":[{"required":["a"]},{"required":["b"]}]}`, `"a" is both`},
		{`{"additionalProperties":false,"properties":{"delay":{}},"dependencies":{"delay":["region"]}}`, `"region" is both`},
		{`{"properties":{"delay":{"pattern":"^(?!-)\\h{2}$"}}}`, "/properties/delay/pattern"},
		{`{"properties":{"delay":{"pattern":"^(?!-)[a-z&&[^x]]+$"}}}`, "&&"},
		{`{"properties":{"delay":{"minLength":3,"maxLength":2}}}`, "minimum is above"},
		{`{"type":"string"}`, "not object"},
		{`{"type":"Database"}`, "not a valid JSON Schema: /type"},
		{`{"properties":{` + delay + `,"a":{"pattern":"("}}}`, "/properties/a/pattern"},
		{`{"properties":{` + delay + `,"a":{"$ref":"https://schemas.example.com/a"}}}`, "is not fetched"},
		{`{"allOf":[{"$ref":"#"}],"required":["region"]}`, "refers to itself"},
		{`{"maxProperties":1e9999}`, "too large"},
		{`"{\"required\":[\"region\"]}"`, "not a JSON object"},
		{`false`, "not a JSON object"},
	}
	catalog := []string{
		planWith("sound", `{"required":["x-a"],"additionalProperties":false,"patternProperties":{"^x-":{"type":["integer","null"],"default":1.0,"enum":[1,null]}}}`),
		tb.Plan("schemas", `"schemas":"text"`),
		tb.Plan("schemas.service_instance", `"schemas":{"service_instance":"text"}`),
		tb.Plan("schemas.service_binding.create", `"schemas":{"service_binding":{"create":{"properties":{}}}}`),
	}
	for i, u := range unsound {
		catalog = append(catalog, planWith(fmt.Sprint(i), u.schema))
	}
	f := shared.register(t, tb.WithPlans(catalog...))
	preview := f.patch(f.brokerPath+"?dry_run=true", `{}`).is(200).has("service_plans.changed", "[]")
	for i, u := range unsound {
		id := fmt.Sprint(i)
		f.get(plans+"/"+f.plan[id]).has("warnings.#", "3").warns("service_instance.create", "service_instance.update", "service_binding.create", u.warning)
		preview.warns(fmt.Sprintf("The plan %q", id), u.warning)
		f.provision(id, "?async=true", `"parameters":{"delay":"5"}`).is(202)
	}
	for _, place := range []string{"schemas", "schemas.service_instance", "schemas.service_binding.create"} {
		f.get(plans+"/"+f.plan[place]).has("warnings.#", "1").warns(place + " is not")
	}
	f.get(plans+"/"+f.plan["sound"]).has("warnings", "")
	f.provision("sound", "").fails(400, "BadRequest", "x-a")

	instance := f.instance("0", `"parameters":{"delay":"5"}`)
	f.patch(instance, `{"parameters":{"delay":"6"}}`).is(200)
	f.binding(instance, `"parameters":{"delay":"5"}`)
	f.lastSent(tb.Bind).has("parameters", `{"delay":"5"}`)

	f.refresh(tb.WithPlans(planWith("0", `{"properties":{`+delay+`}}`))).is(200)
	f.get(plans+"/"+f.plan["0"]).has("warnings", "")
	f.patch(f.brokerPath+"?dry_run=true", `{}`).has("warnings", "")
}

func TestASchemasOwnDefaultIsAccepted(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small",
		`{"properties":{"claim":{"type":"string","minLength":2,"default":""},"pools":{"items":{"properties":{"zone":{"type":"string","default":null}}}},
		"names":{"default":[""],"items":{"allOf":[{"$ref":"#/definitions/name"}]}}},"definitions":{"name":{"minLength":1}}}`)))
	f.get(plans+"/"+f.plan["small"]).has("warnings", "")
	f.instance("small", `"parameters":{"claim":"","pools":[{"zone":null}],"names":[""]}`)
	f.provision("small", "", `"parameters":{"names":["a",""]}`).fails(400, "BadRequest", "/names/1")
	f.provision("small", "", `"parameters":{"claim":"x","pools":[{"zone":null},{"zone":1}]}`).fails(400, "BadRequest", "/claim", "/pools/1/zone")
}

func TestStoredValuesCountTowardRequired(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(updatedBy("small", `{"required":["name"],"dependencies":{"size":["name"]},"minProperties":2,"additionalProperties":false,
		"anyOf":[{"required":["name"]},{"required":["id"]}],
		"properties":{"id":{},"name":{},"size":{"maximum":10},"disk":{"required":["kind"]}}}`)))
	instance := f.instance("small", `"parameters":{"name":"a","region":"eu","disk":{"kind":"ssd"}}`)
	f.patch(instance, `{"parameters":{"size":2}}`).is(200)
	f.lastSent(tb.Update).has("parameters", `{"size":2}`)
	f.patch(instance, `{"parameters":{"disk":{"gb":5}}}`).is(200)
	if r := f.patch(instance, `{"parameters":{"size":11}}`).fails(400, "BadRequest", "/size"); strings.Contains(r.body, "missing") {
		t.Errorf("a stored key is called missing: %v", r)
	}
	f.patch(f.instance("small", `"parameters":{"size":1}`), `{"parameters":{"size":2}}`).fails(400, "BadRequest", "name")
}

func TestAnUpdateIsJudgedOnWhatChanges(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(updatedBy("small", `{"additionalProperties":false,
		"properties":{"size":{"type":"integer"},"net":{"additionalProperties":false,"properties":{"mtu":{}}}}}`)))
	instance := f.instance("small", `"parameters":{"region":"eu","size":1,"zones":[1,{"a":1,"b":2}],"net":{"cidr":"10/8","mtu":1}}`)
	const update = `{"region":"eu","size":2,"zones":[1.0,{"b":2,"a":1}],"net":{"cidr":"10/8","mtu":2}}`
	f.patch(instance, `{"parameters":%s}`, update).is(200)
	f.lastSent(tb.Update).has("parameters", update)
	for changed, key := range map[string]string{`{"region":"us","size":2}`: "region", `{"net":{"cidr":"11/8"}}`: "cidr", `{"zones":[1]}`: "zones", `{"size":"2"}`: "/size"} {
		f.patch(instance, `{"parameters":%s}`, changed).fails(400, "BadRequest", key)
	}
	f.called(tb.Update, 1)
}

func TestAnUpdatesConditionsSeeTheStoredValues(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(updatedBy("small", `{"$schema":"http://json-schema.org/draft-07/schema#","additionalProperties":false,
		"properties":{"tier":{},"size":{},"pools":{"items":{"additionalProperties":false,"properties":{"n":{}}}}},
		"if":{"properties":{"tier":{"const":"free"}}},"then":{"properties":{"size":{"maximum":1}}}}`)))
	paid := f.instance("small", `"parameters":{"region":"eu","tier":"paid","size":1,"pools":[{"zone":"a","n":1}]}`)
	for _, update := range []string{`{"size":7}`, `{"region":"eu","tier":"paid","size":6}`, `{"pools":[{"zone":"a","n":2}]}`} {
		f.patch(paid, `{"parameters":%s}`, update).is(200)
	}
	f.patch(paid, `{"parameters":{"pools":[{"zone":"b","n":2}]}}`).fails(400, "BadRequest", "zone")
	f.patch(f.instance("small", `"parameters":{"region":"eu","tier":"free"}`), `{"parameters":{"size":7}}`).fails(400, "BadRequest", "/size")
}

func TestPatternsOfOtherLanguagesKeepTheirMeaning(t *testing.T) {
	parallel(t)
	patterns := []string{
		`^(?!aws:)[\p{L}\p{Z}\p{N}_.:/=+\-@]*$`, `^(?!-)[[:alnum:]-]+$`, `\A(?!-)[a-z-]+\z`, `^[\u0061-\u007a]{1,4096}$`, `^\pL+(?<!-)$`, `^(.)\w+\1?$`,
	}
	var properties, valid, invalid, paths []string
	for i, pattern := range patterns {
		properties = append(properties, fmt.Sprintf(`"p%d":{"pattern":%q}`, i, pattern))
		valid, invalid, paths = append(valid, fmt.Sprintf(`"p%d":"team"`, i)), append(invalid, fmt.Sprintf(`"p%d":"te!m"`, i)), append(paths, fmt.Sprint("/p", i))
	}
	f := shared.register(t, tb.WithPlans(planWith("small", `{"properties":`+join(properties[0], properties[1:])+`}`)))
	f.instance("small", `"parameters":`+join(valid[0], valid[1:]))
	f.provision("small", "", `"parameters":`+join(invalid[0], invalid[1:])).fails(400, "BadRequest", paths...)
}

func TestTheCheckCanBeTurnedOff(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", `{"required":["vpc"]}`)))
	mine := f.as(shared.tenant(t, unique("tenant")))
	instance := mine.provision("small", "?validate=false").created(instances)
	statuses := func(query string) string {
		return fmt.Sprint(mine.provision("small", query).status, mine.patch(instance+query, `{"parameters":{"a":%q}}`, unique("a")).status, mine.bind(instance, query).status)
	}
	mine.provision("small", "").fails(400, "BadRequest", "vpc", "validate=false")
	equal(t, "with validate=true", statuses("?validate=true"), "400 400 400")
	equal(t, "with validate=never", statuses("?validate=never"), "400 400 400")
	equal(t, "with validate=false", statuses("?validate=false"), "201 200 201")

	f.get(f.brokerPath).has("check_parameters", "true")
	f.patch(f.brokerPath, `{"check_parameters":false}`).is(200)
	f.patch(f.brokerPath, `{}`).is(200).has("check_parameters", "false")
	equal(t, "with check_parameters off", statuses(""), "201 200 201")
	f.patch(f.brokerPath, `{"check_parameters":"false"}`).fails(400, "BadRequest", "check_parameters")
	f.patch(f.brokerPath, `{"check_parameters":null}`).is(200).has("check_parameters", "true")
	equal(t, "with the default", statuses(""), "400 400 400")
}

func TestAPatternWithALookaheadIsApplied(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", `{"properties":{"size":{"maximum":10},
		"pool":{"pattern":"^(?!system$)[a-z]+$"},"slow":{"items":{"pattern":"^(?=a)(a|a?)+\\1$"}}}}`)))
	f.get(plans+"/"+f.plan["small"]).has("warnings", "")
	f.provision("small", "", `"parameters":{"pool":"system"}`).fails(400, "BadRequest", "/pool")
	f.provision("small", "", `"parameters":{"pool":"mine","size":11}`).fails(400, "BadRequest", "/size")
	f.instance("small", `"parameters":{"pool":"mine"}`)

	// Without a limit on all of them together, these matches would outlast the function.
	f.instance("small", `"parameters":{"slow":[`+strings.Repeat(`"`+strings.Repeat("a", 60)+`!",`, 1000)+`"a"]}`)
	f.provision("small", "", `"parameters":{"pool":"system"}`).fails(400, "BadRequest", "/pool")
}

// The counts are those that the catalogs' own notes give.
func TestOnlyUnsoundRealSchemasGetWarnings(t *testing.T) {
	parallel(t)
	f := shared.register(t, `{"services":[]}`)
	want := map[string]int{"aws-servicebroker.json": 19, "oci-service-broker.json": 4}
	for name, catalog := range tb.RealCatalogs(t) {
		f.broker.SetCatalog(catalog)
		equal(t, "warnings for "+name, len(f.patch(f.brokerPath+"?dry_run=true", `{}`).is(200).strings("warnings")), want[name])
	}
}

func TestTheExamplesOfARealBrokerAreAccepted(t *testing.T) {
	parallel(t)
	catalog := tb.RealCatalogs(t)["aws-servicebroker.json"]
	text, err := os.ReadFile(filepath.Join(os.Getenv("SM_TEST_CATALOGS"), "more", "examples.json"))
	if catalog == "" || err != nil {
		t.Skip("SM_TEST_CATALOGS has no examples")
	}
	f := shared.register(t, catalog)
	send := func(example gjson.Result) reply {
		return f.post(instances+"?async=false", `{"name":%q,"broker_name":%q,"service_offering_name":%s,"service_plan_name":%s,"parameters":%s}`,
			unique("db"), f.brokerName, example.Get("service").Raw, example.Get("plan").Raw, example.Get("parameters").Raw)
	}
	examples := gjson.GetBytes(text, "#(passes_broker_check==true)#").Array()
	var refused []gjson.Result
	for _, example := range examples {
		plan := f.sent(catalog).str(fmt.Sprintf(`services.#(name==%s).plans.#(name==%s).id`, example.Get("service").Raw, example.Get("plan").Raw))
		if r := send(example); r.status == 400 {
			f.get(plans+"/"+f.plan[plan]).has("warnings", "")
			refused = append(refused, example)
		} else {
			r.created(instances)
		}
	}
	f.patch(f.brokerPath, `{"check_parameters":false}`).is(200)
	for _, example := range refused {
		send(example).created(instances)
	}
	f.called(tb.Provision, 91)
	t.Logf("%d of %d examples need check_parameters: false", len(refused), len(examples))
}

func TestLargeOrdinarySchemasAreApplied(t *testing.T) {
	parallel(t)
	schemas := map[string]string{
		"patterns": `"properties":{` + repeated(400, `"k%[1]d":{"type":"string","pattern":"^[a-z0-9-]{1,255}$"}`) + `}`,
		"objects":  `"properties":{` + repeated(800, `"k%[1]d":{"additionalProperties":false,"properties":{"on":{"type":"boolean","default":false}}}`) + `}`,
		"tree":     `"properties":{"left":{"$ref":"#"},"right":{"$ref":"#"},"others":{"items":{"$ref":"#"}}}`,
		"filter":   `"oneOf":[{"required":["and"],"properties":{"and":{"items":{"$ref":"#"}}}},{"required":["or"],"properties":{"or":{"items":{"$ref":"#"}}}}]`,
	}
	var catalog []string
	for plan, keywords := range schemas {
		catalog = append(catalog, planWithSchema(plan, `{"required":["size"],`+keywords+`}`))
	}
	f := shared.register(t, tb.WithPlans(catalog...))
	for plan := range schemas {
		f.get(plans+"/"+f.plan[plan]).has("warnings", "")
		f.provision(plan, "").fails(400, "BadRequest", "size")
	}
}
