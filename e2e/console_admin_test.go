package e2e_test

import (
	"net/http"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestABrokerChangesOnlyAfterItsPreview(t *testing.T) {
	parallel(t)
	broker, name := tb.New(usualCatalog), unique("broker")
	admin := shared.admin(t)
	form := shared.adminsBrowser(t).get("register-broker").press("Preview", "name", name, "url", serve(t, broker).URL).is(400)
	equal(t, "the credentials are asked for", form.faultAt("username") != "", true)
	broker.Next(tb.Catalog, tb.Answer{Status: 401, Body: "{}"})
	form = form.press("Preview", "username", "sm", "password", brokerPassword).is(502).shows("401")
	form = form.press("Preview").shows("Added 3 plans", "db / large")
	equal(t, "the command has the password", strings.Contains(form.dom.Find("#curl").Text(), brokerPassword), false)

	broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("large")))
	form = form.press("Register broker").shows("has changed since the last preview", "Added 2 plans")
	admin.get(where(brokers, "name eq '%s'", name)).has("items.#", "0")
	own := form.press("Register broker").settled().shows("The broker is registered")

	broker.SetCatalog(tb.WithPlans(tb.Plan("small")))
	refresh := own.press("Refresh the catalog").shows("Removed 1 plan", "db / large")
	ownPlans := where(plans, "broker_id eq '%s'", own.id())
	admin.get(ownPlans).has("items.#", "2")
	refresh.press("Apply changes").settled().shows("The change is saved")
	admin.get(ownPlans).has("items.#", "1")

	edit := own.follow("Edit").lacks(brokerPassword)
	admin.patch(brokers+"/"+own.id(), `{"description":"meanwhile"}`).succeeded()
	edit.press("Preview", "+slow", "on").press("Apply changes").settled().shows("The change is saved")
	admin.get(brokers+"/"+own.id()).has("slow", "true", "check_parameters", "true", "description", "meanwhile")
	calls := broker.Calls(tb.Catalog)
	_, password, _ := (&http.Request{Header: calls[len(calls)-1].Header}).BasicAuth()
	equal(t, "the password after the edit", password, brokerPassword)
}

func TestAPlatformsCredentialsAreShownOnceWithItsCommands(t *testing.T) {
	parallel(t)
	name := unique("cluster")
	shown := shared.adminsBrowser(t).get("register-platform").press("Register platform", "name", name, "type", "kubernetes").shows("kubectl create secret")
	signsIn := func(p page) int {
		login := p.all(".secrets code")
		secrets.Store(login[1], true)
		p.shows("SM_PASSWORD=" + login[1])
		return shared.anonymous(t).basic(login[0], login[1]).get(platforms).status
	}
	equal(t, "the status with them", signsIn(shown), 200)
	renewed := shown.follow("Done").lacks(shown.all(".secrets code")[1]).follow("Make new credentials").press("Make new credentials", "confirm", name)
	equal(t, "the status with the new ones", signsIn(renewed), 200)
	suspended := renewed.follow("Done").follow("Suspend").press("Suspend platform").shows("This platform is suspended")
	shared.admin(t).get(where(platforms, "name eq '%s'", name)).has("items.0.suspended", "true")
	suspended.follow("Resume").press("Resume platform").lacks("This platform is suspended").follow("Delete").press("Delete platform", "confirm", name).settled().shows("It has been deleted")
}

func TestTheGridSavesOnlyTheCellsThatChanged(t *testing.T) {
	s := private(t, "needs to know the columns", noChange)
	f := s.register(t, usualCatalog, `"public_plans":false`)
	p := f.platform("cloudfoundry")
	limited, dropped := f.show("small", p.id, `"labels":{"organization_guid":["org-1"]}`), f.show("large", p.id)
	grid := s.adminsBrowser(t).get("visibilities")
	meanwhile := f.show("async", p.id)
	grid = grid.press("Save changes", "+cell", f.plan["small"]+" ", "+cell", f.plan["large"]+" service-manager", "-cell", f.plan["large"]+" "+p.id).shows("The change is saved")
	f.get(dropped).is(404)
	f.get(meanwhile).is(200)
	sameSet(t, "the tenants' plans", s.tenant(t, "any").all(plans, "name"), "small", "large")

	// A cell whose platform has gone stops the save, and the other tick is still there to be sent.
	other := f.platform("kubernetes")
	grid = grid.get("visibilities")
	f.delete(other.path).succeeded()
	grid.press("Save changes", "+cell", f.plan["small"]+" "+other.id, "+cell", f.plan["async"]+" ").is(400).shows(other.id).press("Save changes").shows("The change is saved")
	sameSet(t, "the tenants' plans", s.tenant(t, "any").all(plans, "name"), "small", "large", "async")

	details := grid.follow("Some").shows("organization_guid=org-1")
	details.get(pageOf(limited)+"/delete").shows("org-1").press("Delete visibility", "confirm", "small").shows("It has been deleted")
	f.get(limited).is(404)
}

func TestATenantsQuotaIsSetAndShown(t *testing.T) {
	s := private(t, "needs to know the rows", noChange)
	f := s.register(t, usualCatalog)
	form := s.adminsBrowser(t).get("add-tenant").press("Add tenant", "name", "team", "quota", "1,000").is(400)
	list := form.press("Add tenant", "quota", "1", "clients", "one\r\ntwo").shows("0 of 1")
	instance := f.as(s.tenant(t, "team")).instance("small")
	list.get("tenants").shows("1 of 1", "Full").follow("1 of 1").shows(f.get(instance).str("name"))
	f.orderForm(s.tenantsBrowser(t, "team"), "small").press("Create instance", "name", "more").is(403).shows("quota").holds("name", "more")
	f.get(tenants).has("items.0.client_ids|@ugly", `["one","two"]`)
	edit := list.follow("Edit")
	f.patch(tenants+"/"+f.get(tenants).str("items.0.id"), `{"client_ids":["one","two","meanwhile"]}`).is(200)
	edit.press("Save changes", "quota", "").shows("with no limit")
	list.follow("Delete").shows("3 listed clients").press("Delete tenant", "confirm", "team").is(409)
}

func TestADeleteTakesOnlyWhatItNamed(t *testing.T) {
	f := setup(t)
	b := shared.adminsBrowser(t)
	instance := f.instance("small")
	name := f.get(instance).str("name")
	form := b.get(pageOf(instance) + "/delete")
	for _, typed := range []string{"", name + "x"} {
		equal(t, "the name is asked for", form.press("Delete instance", "confirm", typed).is(400).faultAt("confirm") != "", true)
	}
	for _, binding := range []string{"made-meanwhile", "made-later"} {
		f.binding(instance, `"name":"`+binding+`"`)
		form = form.press("Delete instance", "confirm", name).is(409).shows(binding)
	}
	f.called(tb.Unbind, 0)
	f.delete(bindings + "/" + f.get(f.own(bindings)).str("items.1.id") + "?async=false").succeeded()
	form.press("Delete instance").settled().shows("It has been deleted")
	sameSet(t, "what the broker holds", f.broker.Holdings())
	b.get(pageOf(instance)).shows("Delete instance", "Succeeded")
	form.press("Delete instance").is(200).shows("Delete instance", "Succeeded")

	replaced := f.instance("small", `"name":"replaced"`)
	form = b.get(pageOf(f.brokerPath)+"/delete").shows("1 instance", "replaced", "3 visibilities")
	f.delete(replaced + "?async=false").succeeded()
	left := f.instance("small", `"name":"unseen"`)
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 400, Body: "{}"})
	form = form.press("Delete broker", "confirm", f.brokerName, "way", "both").is(409).shows("unseen")
	f.binding(left)
	form = form.press("Delete broker").is(409).shows("1 binding")
	form.press("Delete broker").settled().shows("Left at the broker", idIn(left))
	f.get(f.brokerPath).is(404)
}

func TestTheConsoleAsksWhenOldCredentialsEnd(t *testing.T) {
	f := setup(t)
	b, name := shared.adminsBrowser(t), unique("cluster")
	p := f.platform("kubernetes", `"name":"`+name+`"`)
	renew := func(end string) page {
		return b.get(pageOf(p.path)+"/credentials").press("Make new credentials", "confirm", name, "end", end).follow("Done")
	}
	renew("later").shows("earlier credentials still work")
	p.get(platforms).is(200)
	renew("now").lacks("earlier credentials still work")
	p.get(platforms).is(401)
}

func TestTheConsolePrunesOnlyIfAsked(t *testing.T) {
	f := setup(t)
	kept := f.show("large", f.platform("kubernetes").id)
	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small"), tb.Plan("async")))
	form := shared.adminsBrowser(t).get(pageOf(f.brokerPath)).press("Refresh the catalog").shows("Retired 1 plan")
	form = form.press("Apply changes", "+prune", "on").shows("has changed since the last preview", "Removed 1 plan", "2 visibilities will be deleted")
	f.get(kept).is(200)
	form.press("Apply changes").settled().shows("The change is saved")
	f.get(kept).is(404)
}

func TestAPreviewShowsThePlansThatItWouldOpen(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	form := shared.adminsBrowser(t).get(pageOf(f.brokerPath) + "/edit")
	form.press("Preview").lacks("Opened to everyone")
	form.press("Preview", "+public", "on").shows("Opened to everyone 3 plans", "db / large")
}
