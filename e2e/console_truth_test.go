package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// These tests are about a page saying only what is so, and leading on from there.

func TestAForcedDeleteSaysWhatTheBrokerKeeps(t *testing.T) {
	f := setup(t)
	b := shared.adminsBrowser(t)
	name := unique("db")
	instance := f.instance("small", fmt.Sprintf(`"name":%q`, name))
	binding := f.binding(instance, `"name":"app"`)
	form := b.get(pageOf(instance) + "/delete?force=true").shows("the broker keeps all its data").lacks("with all the data")
	left := form.press("Delete instance", "confirm", name).settled().lacks("It has been deleted")
	left.shows("Left at the broker", "Instance "+name+" "+idIn(instance)+" at "+f.brokerName, "Binding app "+idIn(binding))

	other := f.instance("small", `"name":"`+name+`"`)
	b.get(pageOf(f.brokerPath)+"/delete").press("Delete broker", "confirm", f.brokerName, "way", "records").settled().shows("Left at the broker", idIn(other))
	equal(t, "what the broker holds", len(f.broker.Holdings()), 3)
}

func TestADeleteListsOrphansAndOwners(t *testing.T) {
	f := setup(t)
	b := shared.adminsBrowser(t)
	p := f.platform("kubernetes")
	platformName := f.get(p.path).str("name")
	orphan := unique("orphan")
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Body: "{}"})
	p.create(p.at(orphan), "small").is(202)
	f.broker.Next(tb.Poll, pollFailed)
	p.get(p.at(orphan)+"/last_operation").has("state", "failed")
	team := unique("team")
	f.binding(f.as(shared.tenant(t, team)).instance("small", `"name":"theirs"`), `"name":"app"`)

	listed := b.get(pageOf(f.brokerPath)+"/delete").shows("1 instance: theirs Owner: "+team, "1 orphaned instance: "+orphan+" Owner: Platform "+platformName)
	listed.shows("1 binding: app of theirs").lacks("0 orphaned").follow(orphan).shows("Orphan", "Platform "+platformName)
	listed.follow("Platform "+platformName).follow("Delete").shows(orphan).press("Delete platform", "confirm", platformName).settled().shows("It has been deleted")
}

func TestAPreviewNamesEveryEffect(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	b := shared.adminsBrowser(t)
	moved := serve(t, f.broker).URL
	edit := b.get(pageOf(f.brokerPath)+"/edit").press("Preview", "url", moved, "username", "u", "password", "p", "+public", "on").lacks("No offering or plan changes")
	edit.shows("from "+f.server.URL+" to "+moved, "Its credentials, the password or the token, are replaced", "Every tenant and platform can use them", "db / small")

	f.show("large", "service-manager", `"tenant":"team-a"`)
	f.instance("large", fmt.Sprintf(`"name":%q`, "of-"+f.brokerName))
	f.broker.SetCatalog(tb.WithPlans(tb.Plan("small", `"free":false`), tb.Plan("async"), repeated(80, tb.Plan("new-%[1]d"))))
	preview := b.get(pageOf(f.brokerPath)).press("Refresh the catalog")
	preview.shows("they take no new instance", "db / small: free", "The tenant team-a loses db / large", "of-"+f.brokerName, "db / new-79")
	f.show("large", "service-manager", `"tenant":"team-b"`)
	preview.press("Apply changes").shows("has changed since the last preview", "The tenant team-b loses db / large").press("Apply changes").settled().shows("The change is saved")
}

func TestAPlanThatIsHiddenOrRetiredKeepsItsNameAndItsWayOut(t *testing.T) {
	parallel(t)
	unbindable := tb.Plan("plain", `"bindable":false`)
	f := shared.register(t, tb.WithPlans(tb.Plan("small"), tb.Plan("large"), tb.Plan("old"), unbindable), `"public_plans":false`)
	team := unique("team")
	mine, b := f.as(shared.tenant(t, team)), shared.tenantsBrowser(t, team)
	given, made := map[string]string{}, map[string]string{}
	for _, plan := range []string{"small", "old", "plain"} {
		given[plan] = f.show(plan, "service-manager", fmt.Sprintf(`"tenant":%q`, team))
		made[plan] = mine.instance(plan)
	}
	f.orderForm(b, "plain").press("Create instance", "name", "new").settled().shows("The instance is ready").lacks("Create a binding")
	f.delete(given["small"]).is(200)
	f.delete(given["plain"]).is(200)
	f.refresh(tb.WithPlans(tb.Plan("small"), tb.Plan("large"), unbindable)).succeeded()

	b.get("instances").shows("db small No longer offered", "db old Retired")
	b.get(pageOf(made["old"])).shows("db · old Retired").lacks(f.plan["old"])
	b.get(pageOf(made["plain"])).lacks("Create a binding").get(pageOf(made["plain"]) + "/bind").shows("takes no bindings")
	shared.adminsBrowser(t).get(pageOf(made["old"])).shows("Retired").follow("db").shows("Retired, and taking no new instance: old")
	mine.get(plans + "/" + f.plan["large"]).is(404)
	mine.provision("small", "").is(404)
	b.get("plans/" + f.plan["small"] + "/provision").is(404).shows("no longer offered to you")
	shared.tenant(t, unique("other")).get(plans + "/" + f.plan["small"]).is(404)

	f.show("large", "service-manager", fmt.Sprintf(`"tenant":%q`, team))
	for _, plan := range []string{"small", "old"} {
		choice := b.get(pageOf(made[plan])).follow("Change plan").lacks("Choose small")
		choice.press("Choose large").press("Change plan").settled().shows("db · large")
	}
}

func TestARefusalNamesRecordsAndOffersItsWayOut(t *testing.T) {
	parallel(t)
	f := shared.register(t, sharingCatalog)
	b := shared.adminsBrowser(t)
	target := f.instance("small")
	f.patch(target, `{"shared":true}`).is(200)
	name := unique("reference")
	reference := f.instance(f.get(where(plans, "broker_id eq '%s' and name eq 'reference-instance'", f.brokerID)).str("items.0.catalog_id"), fmt.Sprintf(`"name":%q`, name), refersTo(idIn(target)))
	refused := b.get(pageOf(target) + "/unshare").press("Stop sharing").is(409).shows("such as “" + name + "”")
	equal(t, "the page that it links to", refused.follow("Open the instance").id(), idIn(reference))
	b.get(pageOf(target)).follow("its references").shows("Only those of the instance " + f.get(target).str("name"))

	p := f.platform("cloudfoundry")
	f.show("small", p.id, `"labels":{"organization_guid":["org-1"]}`)
	form := b.get(pageOf(p.path)).follow("Edit").press("Save changes", "type", "nomad").is(409).shows("tick “Do it all the same”", "Open the visibility").lacks("force=true")
	form.press("Save changes", "+overrule-force", "on").shows("The change is saved", "nomad")
}

func TestAPlatformIsCorrectedAndItsHistorySaysWhatWasDone(t *testing.T) {
	f := setup(t)
	p := f.platform("Cloud Foundry")
	f.show("small", p.id, `"labels":{"organization_guid":["org-1"]}`)
	name := unique("corrected")
	own := shared.adminsBrowser(t).get(pageOf(p.path)).follow("Edit").press("Save changes", "name", name).shows("The change is saved")
	f.get(p.path).has("name", name, "type", "Cloud Foundry")
	own = own.follow("Suspend").press("Suspend platform").follow("Resume").press("Resume platform")
	own = own.follow("Make new credentials").press("Make new credentials", "confirm", name).follow("Done")
	const want = "Make new credentials for platform, Resume platform, Suspend platform, Update platform, Create platform"
	equal(t, "the history", strings.Join(own.all(".history a"), ", "), want)
	equal(t, "the operations", strings.Join(own.follow("Its operations").all("td:first-child a"), ", "), want)
}

func TestTheListOfInstancesIsCountedSearchedAndPagedBothWays(t *testing.T) {
	f, b := tenantOn(t, tb.Plan("small"))
	wanted := f.instance("small", `"name":"Orders-DB"`)
	for range 50 {
		f.instance("small")
	}
	first := b.get("instances").shows("51 instances")
	second := first.follow("Next page")
	back := second.follow("Next page").shows("Orders-DB").follow("Previous page")
	sameSet(t, "the second page", back.all("td:first-child a"), second.all("td:first-child a")...)
	sameSet(t, "the first page", back.follow("Previous page").all("td:first-child a"), first.all("td:first-child a")...)
	for _, search := range []string{"orders-db", " " + idIn(wanted)} {
		sameSet(t, "what is found by "+search, first.press("Filter", "q", search).shows("1 instance found").all("td:first-child a"), "Orders-DB")
	}
}

func TestARotatedBindingShowsItsSuccessor(t *testing.T) {
	f, b := tenantOn(t, tb.Plan("small"))
	instance := f.instance("small")
	old := b.get(pageOf(f.binding(instance, `"name":"app"`, `"labels":{"env":["prod"]}`)))
	rotate := func(binding page) page {
		return binding.follow("Rotate").press("Create the new binding").settled().shows("The new binding is ready", "env=prod")
	}
	second := rotate(old).shows("Replacesapp")
	rotate(second)
	equal(t, "the successor", b.get(old.url.String()).shows("Replaced", "It has been replaced by").follow("app-").id(), second.id())
	for _, list := range []string{pageOf(instance), "bindings"} {
		equal(t, "the replaced ones on "+list, strings.Count(b.get(list).body, ">Replaced<"), 2)
	}
}
