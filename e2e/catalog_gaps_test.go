package e2e_test

import (
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestAClosedPlanStaysClosed(t *testing.T) {
	f := setup(t)
	stranger := shared.tenant(t, unique("stranger"))
	f.delete(where(visibilities, "service_plan_id eq '%s'", f.plan["large"])).is(200)
	withNew := tb.WithPlans(tb.Plan("small"), tb.Plan("large"), tb.Plan("new"))
	for _, catalog := range []string{withNew, tb.WithPlans(tb.Plan("small"), tb.Plan("new")), `{"services":[]}`, withNew} {
		f.refresh(catalog).is(200)
	}
	sameSet(t, "the public plans", stranger.all(f.own(plans), "name"), "small", "new")
	f.patch(f.brokerPath+"?dry_run=true", `{}`).has("opened_service_plans", "[]")
	f.patch(f.brokerPath+"?dry_run=true", `{"public_plans":true}`).has("opened_service_plans.#.name", `["large"]`)
	f.patch(f.brokerPath, `{"public_plans":true}`).is(200)
	sameSet(t, "the public plans", stranger.all(f.own(plans), "name"), "small", "large", "new")
}

func TestAGapInACatalogDestroysNothing(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	p, tenant := f.platform("kubernetes"), unique("tenant")
	granted := []string{idIn(f.show("small", p.id)), idIn(f.show("small", "", `"tenant":"`+tenant+`"`)), idIn(f.show("large", ""))}
	f.instance("large")
	f.patch(plans+"/"+f.plan["async"], `{"labels":[{"op":"add","key":"tier","values":["gold"]}]}`).is(200)

	f.broker.SetCatalog(`{"services":[]}`)
	f.patch(f.brokerPath, `{"description":"changed"}`).is(200)
	sameSet(t, "the visibilities", f.all(f.own(visibilities), "id"), granted...)
	sameSet(t, "the retired plans", f.all(where(plans, "broker_id eq '%s' and ready eq false", f.brokerID), "name"), "small", "large", "async")
	p.create(p.at(unique("i")), "small").is(400)
	f.as(shared.tenant(t, tenant)).provision("small", "").is(400)

	f.refresh(usualCatalog).is(200)
	p.create(p.at(unique("i")), "small").is(201)
	sameSet(t, "the tenant's plans", shared.tenant(t, tenant).all(f.own(plans), "name"), "small", "large")
	f.get(plans+"/"+f.plan["async"]).has("ready", "true", "labels.tier.0", "gold")

	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small")))
	f.patch(f.brokerPath+"?prune=true", `{}`).is(200)
	sameSet(t, "the visibilities", f.all(f.own(visibilities), "id"), granted[:2]...)
	sameSet(t, "the plans", f.all(f.own(plans), "name"), "small", "large")
}
