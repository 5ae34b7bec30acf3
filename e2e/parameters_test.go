package e2e_test

import (
	"fmt"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestParametersAreCheckedUpFront(t *testing.T) {
	parallel(t)
	const schema = `{"parameters":{"$schema":"http://json-schema.org/draft-04/schema#","type":"object","additionalProperties":false,"required":["%s"],
		"properties":{"size":{"type":"integer","maximum":9007199254740992},"role":{"enum":["r"]},"users":{"items":{"$ref":"#/definitions/user"}}},
		"definitions":{"user":{"type":"string"}}}}`
	f := shared.register(t, usualCatalog)
	unusable := func(id, parameters string) string {
		return tb.Plan(id, `"schemas":{"service_instance":{"create":{"parameters":`+parameters+`},"update":null}}`)
	}
	f.refresh(tb.WithPlans(
		tb.Plan("small", fmt.Sprintf(`"schemas":{"service_instance":{"create":`+schema+`,"update":`+schema+`},"service_binding":{"create":`+schema+`}}`, "size", "users", "role")),
		unusable("null", "null"), unusable("broken", `{"type":"nonsense"}`), unusable("remote", `{"$ref":"`+f.server.URL+`/schema"}`), unusable("loop", `{"$ref":"#"}`))).is(200)
	f.readPlans()
	mine := f.as(shared.tenant(t, unique("tenant")))

	mine.provision("small", "", `"parameters":{"size":9007199254740993,"users":["a",2],"extra":1}`).fails(400, "BadRequest", "/size", "/users/1", "extra")
	mine.provision("small", "").fails(400, "BadRequest", "size")
	mine.get(operations).has("num_items", "0")
	instance := mine.instance("small", `"parameters":{"size":9007199254740992}`)
	mine.patch(instance, `{"parameters":{"size":1}}`).fails(400, "BadRequest", "users")
	mine.patch(instance, `{"parameters":{"users":[]}}`).is(200)
	mine.bind(instance, "", `"parameters":{"role":"w"}`).fails(400, "BadRequest", "/role")
	mine.binding(instance, `"parameters":{"role":"r"}`)
	shared.tenant(t, unique("tenant")).patch(instance, `{"parameters":{"size":"x"}}`).fails(404, "NotFound")
	f.called(tb.Provision, 1)

	for _, plan := range []string{"null", "broken", "remote", "loop"} {
		mine.instance(plan, `"parameters":{"any":"thing"}`)
	}
	mine.instance("small", `"parameters":{"size":1e999999999}`) // too large to compute with, so the broker's to judge
	p := f.platform("kubernetes")
	p.create(p.at(unique("i")), "small", `"parameters":{"size":"x"}`).is(201)
	f.called(tb.Stray, 0)
}

func TestParametersAreReadBack(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.CatalogOf(tb.Service("db", `"bindable":true`, tb.Plan("small"))))
	mine := f.as(shared.tenant(t, unique("tenant")))
	instance := mine.instance("small", `"parameters":{"keep":1.0,"size":{"gb":1,"iops":2},"key":"`+tb.Secret+`"}`)
	mine.patch(instance, `{"parameters":{"size":{"gb":2}}}`).is(200)
	f.broker.Next(tb.Update, brokerDown)
	mine.patch(instance, `{"parameters":{"keep":"lost"}}`).is(502)

	const stored = "/parameters?source=stored"
	mine.get(instance+stored).is(200).has("keep", "1.0", "size", `{"gb":2}`, "key", tb.Secret)
	mine.get(mine.binding(instance, `"parameters":{"a":1}`)+stored).is(200).has("@this", `{"a":1}`)
	mine.get(mine.binding(instance)+stored).is(200).has("@this", "{}")
	mine.get(instance+"/parameters?source=memory").fails(400, "BadRequest", "source")
	shared.tenant(t, unique("tenant")).get(instance+stored).fails(404, "NotFound")
	shared.bearer(t, `{"scope":"sm/read"}`).get(instance+stored).fails(403, "Forbidden")
}

func TestEachSchemaFaultHasItsPointer(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("strict", `{"required":["region"],"additionalProperties":false,"maxProperties":2,"properties":{
		"region":{"type":"string"},"a/b~":{"type":"integer"},"rules":{"items":{"required":["port"],"properties":{"port":{"maximum":9}}}}}}`)))
	refused := f.provision("strict", "", `"parameters":{"a/b~":"x","extra":1,"rules":[{"port":10},{}]}`).fails(400, "BadRequest", "/rules/0/port")
	refused.has("parameter_faults.#.pointer|@ugly", `["","/a~1b~0","/extra","/region","/rules/0/port","/rules/1/port"]`,
		"parameter_faults.2.description", "this key is not allowed", "parameter_faults.3.description", "a value is required",
		"parameter_faults.4.description", "it must be at most 9")

	instance := f.instance("strict", `"parameters":{"region":"eu"}`)
	f.patch(instance, `{"parameters":{"region":1}}`).is(400).has("parameter_faults.#.pointer|@ugly", `["/region"]`)
	f.bind(instance, "").is(400).has("parameter_faults.#.pointer|@ugly", `["/region"]`)
	f.provision("strict", "", `"name":""`).is(400).has("parameter_faults", "")
}

func TestAlternativesThatAllFailAreOneFault(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("strict", `{"oneOf":[{"required":["a"]},{"required":["b","c"]}],"properties":{
		"x":{"format":"email"},"y":{"type":"integer"},"size":{"anyOf":[{"maximum":1},{"minimum":9}]},"disk":{"anyOf":[{"type":"null"},{"required":["gb"]}]},"on":{"anyOf":[{"type":"null"},{"type":"boolean"}]}}}`)))
	f.provision("strict", "", `"parameters":{"size":5,"disk":{},"on":1}`).is(400).has("parameter_faults.#.pointer|@ugly", `["","/disk/gb","/on","/size"]`,
		"parameter_faults.0.description", "one of these must be corrected: (/a: a value is required) or (/b: a value is required; /c: a value is required)",
		"parameter_faults.3.description", "one of these must be corrected: (it must be at most 1) or (it must be at least 9)")
	f.provision("strict", "", `"parameters":{"a":1,"x":"private","y":1.5}`).is(400).
		has("parameter_faults.#.description|@ugly", `["it must have the format email","its type must be integer"]`)
}
