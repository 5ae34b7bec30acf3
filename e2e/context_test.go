package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestACallersContextKeysReachTheBrokerFromThenOn(t *testing.T) {
	f := setup(t)
	tenant := unique("tenant")
	mine := f.as(shared.tenant(t, tenant))
	instance := mine.instance("small", `"name":"db"`, `"context":{"namespace":"shop","n":1.10}`)
	ours := fmt.Sprintf(`"platform":"service-manager","tenant":%q}`, tenant)
	f.lastSent(tb.Provision).has("context", `{"instance_name":"db","n":1.10,"namespace":"shop",`+ours)
	mine.get(where(instances, "context/namespace eq 'shop'")).has("num_items", "1")

	mine.patch(instance, `{"name":"renamed"}`).is(200)
	f.lastSent(tb.Update).has("context", `{"instance_name":"renamed","n":1.10,"namespace":"shop",`+ours)
	binding := mine.binding(instance, `"context":{"n":2,"app":"web"}`)
	mine.binding(instance, `"predecessor_binding_id":"`+idIn(binding)+`"`)
	for _, call := range f.called(tb.Bind, 2) {
		f.sent(call.Body).has("context", `{"app":"web","instance_name":"renamed","n":2,"namespace":"shop",`+ours)
	}

	f.broker.Next(tb.Update, brokerDown)
	mine.patch(instance, `{"context":{"lost":1}}`).is(502)
	mine.patch(instance, `{"context":{"n":null,"owner":"a"}}`).is(200)
	f.lastSent(tb.Update).has("context", `{"instance_name":"renamed","namespace":"shop","owner":"a",`+ours)
	mine.patch(instance, `{"context":%s}`, mine.get(instance).str("context")).is(200)
	f.called(tb.Update, 3)

	mine.provision("small", "", `"context":"shop"`).fails(400, "BadRequest", "context")
	half := strings.Repeat("x", 20<<10)
	mine.patch(instance, `{"context":{"a":%q}}`, half).is(200)
	mine.patch(instance, `{"context":{"b":%q}}`, half).fails(400, "BadRequest", "context", "32 KiB")
}

func TestAContextCannotSayWhoIsCalling(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true}`)))
	const forged = `"context":{"platform":"forged","instance_name":"forged","tenant":"forged","Tenant":"forged","inſtance_name":"forged",` +
		`"organization_guid":"forged","space_guid":"forged","own":"kept"}`
	mine := f.as(shared.tenant(t, unique("tenant")))
	instance := mine.instance("small", forged)
	mine.patch(instance, `{"parameters":{},%s}`, forged).is(200)
	mine.binding(instance, forged)
	mine.patch(instance, `{"context":{"app":"first"}}`).is(200)
	mine.patch(instance, `{"shared":true,"context":{}}`).is(200)
	reference := mine.post(instances, `{"name":"reference","broker_name":%q,"service_offering_name":"db","service_plan_name":"reference-instance",
		"parameters":{"referenced_instance_id":%q},"context":{"space":"other"}}`, f.brokerName, idIn(instance)).created(instances)
	mine.binding(reference, strings.Replace(forged, "{", `{"app":"web",`, 1))
	f.lastSent(tb.Bind).has("context.app", "web", "context.space", "other")
	for _, call := range f.broker.Calls(tb.Provision, tb.Update, tb.Bind) {
		if f.sent(call.Body).has("context.own", "kept"); strings.Contains(call.Body, "forged") {
			t.Errorf("%s was sent %s", call.Kind, call.Body)
		}
	}

	f.instance("small", forged)
	f.lastSent(tb.Provision).has("context.platform", "service-manager", "context.tenant", "", "context.organization_guid", "forged",
		"organization_guid", "forged", "space_guid", "forged")
}
