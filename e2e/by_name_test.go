package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// offeringNamed returns a catalog whose offering has a name that no other test uses.
func offeringNamed(name string, plans ...string) string {
	return strings.Replace(tb.WithPlans(plans...), `"name":"db"`, fmt.Sprintf(`"name":%q`, name), 1)
}

func (c client) provisionNamed(offering, plan string, fields ...string) reply {
	c.t.Helper()
	return c.do("POST", instances, join(fmt.Sprintf(`"name":%q,"service_offering_name":%q,"service_plan_name":%q`, unique("db"), offering, plan), fields))
}

func TestProvisionByName(t *testing.T) {
	parallel(t)
	offering := unique("it's/a db")
	f := shared.register(t, offeringNamed(offering, tb.Plan("small"), tb.Plan("large")))
	mine := shared.tenant(t, unique("tenant"))
	instance := mine.provisionNamed(offering, "large").created(instances)
	mine.get(instance).has("service_plan_id", f.plan["large"])
	mine.provisionNamed(offering, "huge").fails(404, "NotFound", `"huge"`)
	mine.provisionNamed(offering, "Large").fails(404, "NotFound", `"Large"`)
	mine.provisionNamed("no-such-offering", "large").fails(404, "NotFound", "no-such-offering")
	mine.provisionNamed(offering, "large", `"broker_name":"no-such-broker"`).fails(404, "NotFound", "no-such-broker")
	mine.provisionNamed("", "large").fails(400, "BadRequest", "service_offering_name")
	mine.provisionNamed(offering, "large", `"service_plan_id":"`+f.plan["small"]+`"`).fails(400, "BadRequest", "does not agree")
	f.called(tb.Provision, 1)
	mine.provisionNamed(offering, "small", `"service_plan_id":"`+f.plan["small"]+`"`).created(instances)

	mine.patch(instance, `{"service_plan_name":"huge"}`).fails(404, "NotFound", `"huge"`)
	mine.patch(instance, `{"service_plan_name":"large","service_plan_id":%q}`, f.plan["small"]).fails(400, "BadRequest", "does not agree")
	mine.patch(instance, `{"service_plan_name":"small"}`).is(200).has("service_plan_id", f.plan["small"])
}

func TestNamesAreLookedUpAmongThePlansThatTheCallerMayUse(t *testing.T) {
	parallel(t)
	offering, tenant := unique("db"), unique("tenant")
	catalog := offeringNamed(offering, tb.Plan("large"))
	first := shared.register(t, catalog, `"public_plans":false`)
	retried := first.with("Idempotency-Key", offering)
	original := retried.provisionNamed(offering, "large", `"name":"`+offering+`"`).created(instances)
	second := shared.register(t, catalog, `"public_plans":false`)
	second.show("large", "service-manager", `"labels":{"tenant":["`+tenant+`"]}`)

	mine := shared.tenant(t, tenant)
	mine.get(mine.provisionNamed(offering, "large").created(instances)).has("broker_id", second.brokerID)
	mine.provisionNamed(offering, "large", `"broker_name":"`+first.brokerName+`"`).fails(404, "NotFound")
	shared.tenant(t, unique("tenant")).provisionNamed(offering, "large").fails(404, "NotFound")

	first.provisionNamed(offering, "large").fails(400, "BadRequest", first.brokerName, first.plan["large"], second.brokerName, second.plan["large"])
	first.get(first.provisionNamed(offering, "large", `"broker_name":"`+first.brokerName+`"`).created(instances)).has("broker_id", first.brokerID)
	retried.provisionNamed(offering, "large", `"name":"`+offering+`"`).is(201).has("id", idIn(original))

	first.refresh(offeringNamed(offering, tb.Plan("other"))).is(200) // its plan is retired, and no longer a choice
	first.get(first.provisionNamed(offering, "large").created(instances)).has("broker_id", second.brokerID)
}
