package e2e_test

import (
	"fmt"
	"slices"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestAQuotaCountsWhatTheTenantHas(t *testing.T) {
	f := setup(t)
	name := unique("tenant")
	tenant := f.as(shared.tenant(t, name))
	first, second := tenant.instance("small"), tenant.instance("small")
	record := tenants + "/" + f.post(tenants, `{"name":%q,"quota":{"instances":1}}`, name).is(201).has("usage.instances", "2").id()
	tenant.provision("small", "").fails(403, "QuotaExceeded", name, "has 2", "allows 1")
	tenant.provision("small", "?async=true").fails(403, "QuotaExceeded")
	f.called(tb.Provision, 2)

	// Nothing else is limited.
	tenant.binding(first)
	tenant.patch(first+"?async=false", `{"service_plan_id":%q}`, f.plan["large"]).succeeded()
	f.instance("small")
	f.as(shared.tenant(t, unique("tenant"))).instance("small")

	f.patch(record, `{"quota":{"instances":3}}`).is(200)
	f.broker.Hold(true)
	running := tenant.provision("async", "")
	f.get(record).has("usage.instances", "3")
	tenant.provision("small", "").fails(403, "QuotaExceeded")
	f.broker.Hold(false)
	running.ends("succeeded")

	tenant.delete(second + "?async=false").succeeded()
	third := tenant.instance("small")
	f.patch(third, `{"platform_id":%q}`, f.platform("kubernetes").id).succeeded()
	tenant.instance("small")
	tenant.provision("small", "").fails(403, "QuotaExceeded")

	f.patch(record, `{"quota":null}`).is(200)
	tenant.instance("small")
	f.get(where(tenants, "name eq '%s'", name)).has("items.0.usage.instances", "4")
	tenant.get(instances+"?max_items=0").has("num_items", "4")
}

func TestACreateThatFailsUsesNoneOfTheQuota(t *testing.T) {
	parallel(t)
	racing(t, func(t *testing.T, s *system) {
		f := s.register(t, usualCatalog)
		record, tenant := f.addTenant(`"quota":{"instances":1}`)
		for _, status := range []int{400, 409, 422, 500} {
			f.broker.Next(tb.Provision, tb.Answer{Status: status, Body: "{}"})
			tenant.provision("small", "?async=true").ends("failed")
		}
		f.broker.Next(tb.Poll, pollFailed)
		tenant.provision("async", "?async=true").ends("failed")
		tenant.provision("missing", "").is(400)

		keyed := tenant.with("Idempotency-Key", "k")
		create := func() reply {
			return keyed.post(instances+"?async=true", `{"name":"db","service_plan_id":%q}`, f.plan["small"])
		}
		replies := together(create, soonAfter(create), soonAfter(create))
		for _, r := range append(replies, create()) {
			equal(t, "the operation of a repeat", r.operation(), replies[0].operation())
		}
		replies[0].ends("succeeded")
		f.get(record).has("usage.instances", "1")
		f.agrees()
	})
}

func TestOf32CreatesAsManyWinAsTheQuotaAllows(t *testing.T) {
	parallel(t)
	racing(t, func(t *testing.T, s *system) {
		const quota = 5
		f := s.register(t, usualCatalog)
		record, tenant := f.addTenant(fmt.Sprintf(`"quota":{"instances":%d}`, quota))
		create := func() reply { return tenant.provision("small", "?async=true") }
		winners := 0
		for _, r := range together(slices.Repeat([]func() reply{create}, 32)...) {
			if r.status == 202 {
				r.ends("succeeded")
				winners++
			} else {
				r.fails(403, "QuotaExceeded")
			}
		}
		equal(t, "winners", winners, quota)
		f.called(tb.Provision, quota)
		f.get(record).has("usage.instances", fmt.Sprint(quota))
	})
}
