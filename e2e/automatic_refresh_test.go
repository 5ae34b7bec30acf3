package e2e_test

import (
	"slices"
	"testing"
	"time"

	tb "servicemanager/e2e/testbroker"
)

// ageCatalog waits until whatever catalog is stored now is older than SM_CATALOG_MAX_AGE.
func ageCatalog() { time.Sleep(shared.CatalogMaxAge + 100*time.Millisecond) }

func (p platform) planIDs() []string {
	p.t.Helper()
	return p.get(p.osb + "/catalog").is(200).strings("services.#.plans.#.id|@flatten")
}

func TestAnOldCatalogIsRefreshedOnceHoweverManyAsk(t *testing.T) {
	parallel(t)
	at := func(version string) string { return tb.Plan("small", `"maintenance_info":{"version":"`+version+`"}`) }
	f := shared.register(t, tb.WithPlans(at("1.0.0")))
	p := f.platform("kubernetes")
	f.broker.SetCatalog(tb.WithPlans(at("2.0.0"), tb.Plan("new")))
	ageCatalog()
	f.called(tb.Catalog, 1)

	f.broker.Next(tb.Catalog, tb.Answer{Delay: 200 * time.Millisecond})
	ask := func() reply { return p.get(p.osb + "/catalog") }
	together(slices.Repeat([]func() reply{ask}, 6)...)
	// A slow machine may outlast the requests' patience. The tests on a fake clock show that they wait.
	f.until(f.brokerPath, "last_operation.type", "update")
	f.until(f.brokerPath, "last_operation.state", "succeeded")
	equal(t, "the refresh's identity", f.called(tb.Catalog, 2)[1].Header.Get("X-Broker-API-Originating-Identity"), "")

	ask().has("services.0.plans.#.id", `["small","new"]`, "services.0.plans.0.maintenance_info.version", "2.0.0")
	p.create(p.at(unique("i")), "small", `"maintenance_info":{"version":"2.0.0"}`).is(201)
	p.create(p.at(unique("i")), "new").is(201)
}

func TestTheStoredCatalogIsServedWhileItsBrokerIsDownOrHangs(t *testing.T) {
	parallel(t)
	hanging := make(chan struct{})
	defer close(hanging)
	var all []*fixture
	for _, answer := range []tb.Answer{{Status: 503}, {Status: 200, Body: `{"services":null}`}, {}, {Until: hanging}, {Until: hanging}} {
		f := shared.register(t, usualCatalog)
		f.broker.Always(tb.Catalog, answer)
		all = append(all, f)
	}
	ageCatalog()
	for _, f := range all {
		sameSet(t, "the plans", f.platform("kubernetes").planIDs(), "small", "large", "async")
	}
	for _, f := range all[:3] {
		f.called(tb.Catalog, 2)
		f.get(f.brokerPath).has("last_operation.type", "create")
	}

	// The worker goes on waiting for a broker that hangs, and keeps no admin from mending or deleting it.
	mended, deleted := all[3], all[4]
	mended.awaitCalls(tb.Catalog, 3)
	mended.broker.Always(tb.Catalog, tb.Answer{})
	mended.patch(mended.brokerPath, `{"description":"mended"}`).is(200).has("description", "mended")
	deleted.delete(deleted.brokerPath).succeeded()
}

func TestARefreshThatNoAdminAskedForDestroysNoVisibility(t *testing.T) {
	parallel(t)
	whole := tb.CatalogOf(tb.Service("db", tb.AllFeatures, tb.Plan("small"), tb.Plan("large")), tb.Service("queue", tb.AllFeatures, tb.Plan("q")))
	f := shared.register(t, whole, `"public_plans":false`)
	p := f.platform("kubernetes")
	shown := []string{idIn(f.show("small", p.id)), idIn(f.show("large", p.id)), idIn(f.show("q", p.id))}
	refreshed := func(cause func()) {
		before := f.get(f.brokerPath).str("last_operation.id")
		cause()
		eventually(t, "a refresh has succeeded", func() bool {
			broker := f.get(f.brokerPath)
			return broker.str("last_operation.id") != before && broker.str("last_operation.state") == "succeeded"
		})
		sameSet(t, "visibilities", f.all(f.own(visibilities), "id"), shown...)
	}
	conflict := func() {
		f.broker.Next(tb.Provision, tb.Answer{Status: 422, Body: `{"error":"MaintenanceInfoConflict"}`})
		f.provision("small", "").is(422)
	}

	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small")))
	refreshed(conflict)
	sameSet(t, "the platform's catalog", p.planIDs(), "small")
	sameSet(t, "the platform's lists", append(p.all(f.own(plans), "name"), p.all(f.own(offerings), "name")...), "small", "db")
	p.create(p.at(unique("i")), "large").is(400)
	f.get(plans+"/"+f.plan["large"]).has("ready", "false")

	f.broker.SetCatalog(`{"services":[]}`)
	refreshed(func() {
		ageCatalog()
		p.planIDs()
	})
	f.refresh(whole).is(200)
	sameSet(t, "the platform's catalog", p.planIDs(), "small", "large", "q")

	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small")))
	refreshed(conflict)
	f.patch(f.brokerPath, `{}`).is(200)
	sameSet(t, "visibilities after an admin's refresh", f.all(f.own(visibilities), "id"), shown...)
	f.patch(f.brokerPath+"?prune=true", `{}`).is(200)
	sameSet(t, "visibilities after a prune", f.all(f.own(visibilities), "id"), shown[0])
	sameSet(t, "offerings", f.all(f.own(offerings), "name"), "db")
}

func TestARefreshThatNoAdminAskedForOpensOnlyNewPlans(t *testing.T) {
	f := setup(t)
	chosen, other := f.platform("kubernetes"), f.platform("kubernetes")
	public := func(plan string) string {
		return visibilities + "/" + f.get(where(visibilities, "service_plan_id eq '%s'", f.plan[plan])).str("items.0.id")
	}
	f.patch(public("large"), `{"platform_id":%q}`, chosen.id).is(200)
	f.delete(public("async")).is(200)
	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("large", `"free":false`), tb.Plan("async", `"free":false`), tb.Plan("new")))
	eventually(t, "the new plan is served", func() bool { return slices.Contains(other.planIDs(), "new") })
	sameSet(t, "the other platform's plans", other.planIDs(), "small", "new")
}
