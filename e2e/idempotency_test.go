package e2e_test

import (
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestIdempotencyKeys(t *testing.T) {
	f := setup(t)
	key := tb.Secret + "-key"
	mine, other := shared.tenant(t, unique("tenant")).with("Idempotency-Key", key), shared.tenant(t, unique("tenant")).with("Idempotency-Key", key)
	create := func() reply { return mine.post(instances, `{"name":"db","service_plan_id":%q}`, f.plan["small"]) }
	replies := together(create, create, create)
	id := replies[0].is(201).id()
	for _, r := range append(replies, mine.post(instances, `{ "service_plan_id": %q, "name": "db" }`, f.plan["small"])) {
		r.is(201).has("id", id)
	}
	equal(t, "the Location of a repeat", mine.post(instances+"?async=true", `{"name":"db","service_plan_id":%q}`, f.plan["small"]).resource(), instances+"/"+id)
	mine.post(instances, `{"name":"db2","service_plan_id":%q}`, f.plan["small"]).fails(422, "UnprocessableEntity", "Idempotency-Key")
	f.called(tb.Provision, 1)
	if other.post(instances, `{"name":"db","service_plan_id":%q}`, f.plan["small"]).is(201).id() == id {
		t.Error("another tenant got this tenant's instance")
	}

	bind := func(c client) reply { return c.post(bindings, `{"name":"app","service_instance_id":%q}`, id) }
	binding := bind(mine).is(201)
	bind(mine).is(201).has("id", binding.id(), "credentials.password", tb.Password(binding.id()))
	mine.post(bindings, `{"name":"other","service_instance_id":%q}`, id).fails(422, "UnprocessableEntity", "Idempotency-Key")
	f.broker.Next(tb.Bind, tb.Answer{Status: 400, Body: `{"description":"no"}`})
	for range 2 {
		mine.with("Idempotency-Key", "second").post(bindings, `{"name":"b","service_instance_id":%q}`, id).fails(400, "BrokerError", "no")
	}
	f.called(tb.Bind, 2)

	f.patch(instances+"/"+id, `{"platform_id":%q}`, f.platform("kubernetes").id).is(200)
	bind(mine).fails(404, "NotFound") // it is no longer the caller's
}
