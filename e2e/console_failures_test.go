package e2e_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/PuerkitoBio/goquery"

	tb "servicemanager/e2e/testbroker"
)

func saying(status int, words string) tb.Answer {
	return tb.Answer{Status: status, Body: fmt.Sprintf(`{"description":%q}`, words)}
}

// within narrows a page to its first element that the selector finds and that has the words.
func (p page) within(selector, text string) page {
	p.t.Helper()
	found := p.dom.Find(selector).FilterFunction(func(_ int, s *goquery.Selection) bool { return strings.Contains(words(s), text) })
	if found.Length() == 0 {
		p.t.Fatalf("no %s has %q in %v", selector, text, p)
	}
	source, err := goquery.OuterHtml(found.First())
	noError(p.t, err)
	p.body = "<main>" + source + "</main>"
	p.dom, err = goquery.NewDocumentFromReader(strings.NewReader(p.body))
	noError(p.t, err)
	return p
}

func TestTheFirstPageHasEachTroubleWithItsRemedy(t *testing.T) {
	s := private(t, "needs to know all the troubles", noChange)
	f := s.register(t, usualCatalog)
	b := s.adminsBrowser(t)
	b.get("").shows("Nothing needs attention")
	f.broker.Always(tb.Poll, tb.Answer{Status: 500, Body: `{"description":"The poll is broken."}`, Header: retryAfter("3000")})
	stuck := f.provision("async", "?async=true", `"name":"stuck"`)
	eventually(t, "the operation is stuck", func() bool { return f.get(stuck.operation()).str("stuck_since") != "" })
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: `{"description":"The create is broken."}`, Header: retryAfter("3000")})
	f.provision("small", "?async=true", `"name":"orphaned"`).ends("failed")
	f.broker.Next(tb.Update, saying(400, "The update is broken."))
	f.patch(f.instance("small", `"name":"updated"`)+"?async=true", `{"parameters":{"a":1}}`).ends("failed")
	f.broker.Next(tb.Catalog, saying(500, "The catalog is broken."))
	f.patch(f.brokerPath+"?async=true", `{}`).ends("failed")

	first := b.get("").shows("4 things to look at", "3 failures at "+f.brokerName, "The poll is broken", "The create is broken", "The update is broken", "The catalog is broken")
	row := func(name string) page { return first.within(".items li", name) }
	for name, want := range map[string]string{
		"stuck": "Retry now Cancel", "orphaned": "Retry now Try again Send it unchanged Force delete Dismiss",
		"updated": "Try again Send it unchanged Dismiss", "Update broker": "Refresh again Send it unchanged Dismiss",
	} {
		equal(t, "the buttons of "+name, row(name).all(".actions")[0], want)
	}
	row("orphaned").follow("Dismiss").press("Dismiss the failure").shows("It has been dismissed")
	first = b.get("").shows("4 things to look at", "Orphans: 1")
	row("orphaned").follow("Force delete").holds("way", "records").press("Delete instance", "confirm", "orphaned").shows("Left at the broker")
	f.called(tb.Deprovision, 0)
	f.broker.Always(tb.Poll, tb.Answer{})
	row("stuck").press("Retry now").settled().shows("Succeeded")
	row("stuck").press("Retry now").is(200).shows("Succeeded")
	row("stuck").follow("Cancel").is(200).shows("Succeeded")
	row("Update broker").press("Refresh again").press("Apply changes").settled()
	row("updated").press("Try again").press("Save changes", "p:json", `{"a":2}`).settled()
	b.get("").shows("Nothing needs attention")
}

func TestAttentionRenewsItselfWhileACleanUpIsAboutToGoOn(t *testing.T) {
	for wait, renews := range map[string]bool{"90": true, "3000": false} {
		t.Run(wait+" seconds", func(t *testing.T) {
			s := private(t, "needs to know all the troubles", noChange)
			f := s.register(t, usualCatalog)
			b := s.adminsBrowser(t)
			f.broker.Next(tb.Provision, tb.Answer{Status: 503, Header: retryAfter(wait)})
			f.provision("small", "?async=true").ends("failed")
			withFailure := b.get("").shows("1 failure at")
			equal(t, "a failure renews the page", withFailure.isLive(), renews)
			withFailure.within(".items li", "Create instance").follow("Dismiss").press("Dismiss the failure")
			equal(t, "an orphan renews the page", b.get("").shows("Orphans: 1").isLive(), renews)
		})
	}
}

func TestAttentionHasEveryFailureUntilItIsResolved(t *testing.T) {
	s := private(t, "needs to know all the troubles", noChange)
	f, other := s.register(t, usualCatalog), s.register(t, usualCatalog)
	b := s.adminsBrowser(t)
	var failed []string
	for n := range 30 {
		failed = append(failed, f.instance("small", fmt.Sprintf(`"name":"db-%d"`, n)))
		f.broker.Next(tb.Update, saying(400, fmt.Sprintf("Disk %s of db-%d is full.", idIn(failed[n]), n)))
		f.patch(failed[n]+"?async=false", `{"parameters":{"a":1}}`).is(400)
	}
	for _, at := range []*fixture{f, f, other} {
		at.broker.Next(tb.Provision, saying(400, "No capacity."))
		at.provision("small", "?async=true").ends("failed")
	}
	first := b.get("").shows("33 things to look at", "32 failures at "+f.brokerName, "1 failure at "+other.brokerName, "30 like this", "2 like this")
	all := first.follow("List all 30")
	equal(t, "the rows of both pages", len(all.all(".items li"))+len(all.follow("Next page").all(".items li")), 30)
	s.signIn(t, `{"scope":"sm/read"}`).shows("33 things").lacks("Retry", "Dismiss", "Try again")

	f.patch(failed[0]+"?async=false", `{"parameters":{"a":2}}`).succeeded()
	confirmation := b.get("").shows("32 things").follow("Retry these 29").shows("Update instance: 29", "db-29")
	late := f.instance("small", `"name":"late"`)
	f.broker.Next(tb.Update, saying(400, "Disk 1 of late is full."))
	f.patch(late+"?async=false", `{"parameters":{"a":1}}`).is(400)
	confirmation.press("Retry 29 failures").settled().shows("4 things to look at", "late")
	confirmation.press("Retry 29 failures").settled().shows("4 things to look at")
	f.called(tb.Update, 30+1+1+29)
	b.get("").follow("Dismiss all 3").press("Dismiss 3 failures").shows("1 thing to look at").press("Send it unchanged").settled().shows("Succeeded")
	b.get("").shows("Nothing needs attention")
	b.get(pageOf(late)).shows("late Ready")
}

func TestAGroupsRetrySaysWhatItCannotSend(t *testing.T) {
	s := private(t, "needs to know all the troubles", noChange)
	f := s.register(t, usualCatalog)
	p, tenant := f.platform("kubernetes"), f.as(s.tenant(t, "team"))
	f.broker.Always(tb.Provision, saying(400, "Down."))
	p.create(p.at("theirs"), "small").is(400)
	p.create(p.at("kept"), "small").is(400)
	tenant.provision("small", "?async=true", `"name":"over-quota"`).ends("failed")
	f.broker.Always(tb.Provision, tb.Answer{})
	p.create(p.at("kept"), "small").is(201)
	f.broker.Next(tb.Deprovision, saying(400, "Down."))
	p.remove(p.at("kept"), "small").is(400)
	f.post(tenants, `{"name":"team","quota":{"instances":0}}`).is(201)
	// Both requests are kept, and the later must be the last to reach the broker.
	twice := f.instance("small")
	for _, parameters := range []string{`{"a":1,"b":1}`, `{"a":2}`} {
		f.broker.Next(tb.Update, saying(400, "Down."))
		f.patch(twice+"?async=false", `{"parameters":%s}`, parameters).is(400)
	}
	confirmation := s.adminsBrowser(t).get("").follow("Retry 3 of these 4").shows("Left out: 1 failure. A platform sent it")
	confirmation.press("Retry 3 failures").shows("Sent again: 2. Refused: 1.", "quota", "over-quota").lacks("Retry 1 failure")
	f.until(where(operations, "unresolved eq true and resource_id eq '%s'", idIn(twice)), "items.#", "0")
	f.get(twice+"/parameters?source=stored").has("a", "2", "b", "1")
}

func TestAPlatformsFailedDeleteHasItsRemedies(t *testing.T) {
	s := private(t, "needs to know all the troubles", noChange)
	f := s.register(t, usualCatalog)
	p := f.platform("kubernetes")
	p.create(p.at("theirs"), "small").is(201)
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 400, Body: "{}"})
	f.delete(p.path + "?cascade=true").ends("failed")
	f.patch(p.path, `{"description":"kept"}`).succeeded()
	first := s.adminsBrowser(t).get("")
	equal(t, "the buttons", first.within("li", "Delete platform").all(".actions")[0], "Delete again Force delete Dismiss")
	f.broker.Always(tb.Deprovision, tb.Answer{})
	first.get("failures/retry").shows("It deletes a broker or a platform", "none to retry")
	first.within("li", "Delete platform").follow("Delete again").press("Delete platform", "confirm", f.get(p.path).str("name")).settled()
	first.get("").shows("Nothing needs attention")
}

func TestAGroupsRetryLeavesOutWhatMayNoLongerBeWanted(t *testing.T) {
	s := private(t, "needs to know all the troubles", noChange)
	f := s.register(t, usualCatalog)
	failDelete := func(name, query string) string {
		instance := f.instance("small", `"name":"`+name+`"`)
		f.binding(instance)
		f.broker.Next(tb.Unbind, saying(400, "Down."))
		f.delete(instance + query).ends("failed")
		return instance
	}
	doomed, boundSince, boundMeanwhile := failDelete("doomed", "?cascade=true"), failDelete("since", "?cascade=true"), failDelete("meanwhile", "?cascade=true")
	f.binding(boundSince)
	cancelled := f.instance("async")
	f.broker.Hold(true)
	running := f.delete(cancelled).operation()
	f.until(running, "phase", "poll last operation")
	f.post(operations+"/"+idIn(running)+"/cancel", "").is(200)
	renamed := f.instance("small")
	f.failedUpdate(renamed, `{"name":"first","parameters":{"a":1}}`)
	f.patch(renamed, `{"name":"second"}`).succeeded()

	confirmation := s.adminsBrowser(t).get("").follow("Retry 2 of all 8").shows("Someone has cancelled it", "3 failures. It is a part of a cascade", "bound since", "would undo")
	f.binding(boundMeanwhile)
	confirmation.press("Retry 2 failures").shows("Sent again: 1. Refused: 1.", "bound since", "meanwhile")
	f.untilGone(doomed)
	for _, kept := range []string{boundSince, boundMeanwhile, cancelled} {
		f.get(kept).is(200)
	}
	f.get(renamed).has("name", "second")
}

func TestACorrectionTakesThePlaceOfItsFailure(t *testing.T) {
	f := setup(t)
	team := unique("team")
	b, tenant := shared.tenantsBrowser(t, team), f.as(shared.tenant(t, team))
	f.broker.Next(tb.Provision, saying(400, "Bad name."), saying(400, "Down."))
	failure := tenant.provision("small", "?async=true", `"name":"wrong"`).ends("failed").id()
	form := b.get("operations/"+failure).press("Try again").press("Create instance", "name", "right").is(422)
	form.press("Send it unchanged").settled().shows("Create instance right", "Succeeded")
	tenant.hasUnresolved("0")

	f.broker.Next(tb.Provision, saying(400, "Bad name."))
	f.orderForm(b, "small").press("Create instance", "name", "slip").is(422).press("Create instance", "name", "meant").settled().shows("meant Ready")
	tenant.hasUnresolved("0")

	instance := instances + "/" + tenant.get(instances).str("items.0.id")
	tenant.failedUpdate(instance, `{"parameters":{"szie":2}}`)
	b.get(pageOf(instance)).shows("Fields: parameters").press("Try again").press("Save changes", "p:json", `{"size":2}`).settled().shows("right Ready")
	tenant.hasUnresolved("0")
}

func TestAFailedCreateIsFoundByItsNameAndOpensAsItWasSent(t *testing.T) {
	f := setup(t)
	team := unique("team")
	b, tenant := shared.tenantsBrowser(t, team), f.as(shared.tenant(t, team))
	f.broker.Next(tb.Provision, saying(400, "No capacity."), saying(400, "Still none."))
	const sent = `"parameters":{"id":12345678901234567890,"word":"s3cr3t-word"},"labels":{"env":["a","b"]},"context":{"note":"kept"}`
	tenant.post(instances+"?async=true", `{"name":%q,"service_plan_id":%q,%s}`, hostile, f.plan["small"], sent).ends("failed")
	b.get("instances?q=no-such").lacks("No capacity")
	b.get("instances?state=ready").lacks("No capacity")
	b.get("instances").shows("No capacity").lacks("no instances yet")
	list := b.get("instances").press("Filter", "q", hostile[:4], "state", "failed").shows(hostile, "Plan small", "No capacity").lacks("s3cr3t-word")
	list.follow("Create instance").lacks("s3cr3t-word").press("Show the request").shows("s3cr3t-word")
	shared.adminsBrowser(t).get("instances?broker_id=" + f.brokerID).press("Try again").shows("belongs to no tenant")

	form := list.press("Try again").shows("No capacity").holds("name", hostile, "labels", "env=a\r\nenv=b")
	// The form's own failure takes the place of the first, whose request is then gone.
	form.press("Create instance").is(422).shows("Still none").press("Create instance").settled().shows("The instance is ready")
	f.lastSent(tb.Provision).has("parameters|@ugly", `{"id":12345678901234567890,"word":"s3cr3t-word"}`, "context.note", "kept")
	b.get("instances?state=failed").shows("No instance matches")
	list.press("Send it unchanged").is(200).shows("Failed, replaced")
	list.press("Try again").is(200).shows("dealt with meanwhile")
	f.called(tb.Provision, 3)
}

func TestAFailedUpdateStaysInViewAndOpensAsItWasSent(t *testing.T) {
	f := setup(t)
	team := unique("team")
	b, tenant := shared.tenantsBrowser(t, team), f.as(shared.tenant(t, team))
	instance := tenant.instance("small", `"name":"before","parameters":{"kept":1,"size":1}`)
	f.broker.Next(tb.Update, saying(400, "Too large."))
	const labels = `[{"op":"add","key":"k","values":["v"]}]`
	tenant.patch(instance+"?async=true", `{"name":"after","service_plan_id":%q,"parameters":{"size":2},"labels":%s}`, f.plan["large"], labels).ends("failed")
	own := b.get(pageOf(instance)+"/labels").press("Save labels", "labels", "env=prod").shows("before Update failed", "Too large")
	for query, isListed := range map[string]bool{"": true, "state=failed": true, "state=failed&q=bef": true, "state=ready": false} {
		equal(t, "it shows as failed in ?"+query, strings.Contains(strings.Join(b.get("instances?"+query).all("tbody tr"), ""), "Update failed"), isListed)
	}
	b.get("instances?state=ready").shows("No instance matches")
	own.press("Try again").holds("name", "after").press("Change plan").settled().shows("after Ready", "k=v").lacks("Too large")
	f.lastSent(tb.Update).has("parameters|@ugly", `{"size":2}`, "plan_id", "large")
}

func TestAFailedBindIsOnItsInstancesPageAndIsSentAgainDuringItsCleanUp(t *testing.T) {
	f := setup(t)
	team := unique("team")
	b, tenant := shared.tenantsBrowser(t, team), f.as(shared.tenant(t, team))
	instance := tenant.instance("small")
	f.broker.Next(tb.Bind, tb.Answer{Status: 500, Body: `{"description":"No users left."}`, Header: retryAfter("3000"), Effect: true})
	tenant.bind(instance, "?async=true", `"name":"app","app_guid":"web","parameters":{"role":"read"}`).ends("failed")
	b.get("bindings?q=app").shows("No users left")
	b.get(pageOf(tenant.instance("small"))).lacks("No users left")
	form := b.get(pageOf(instance)).shows("Bindings that could not be created", "No users left").press("Try again").holds("name", "app", "app", "web").shows(`"role": "read"`)
	form.press("Send it unchanged", "name", "ignored").settled().shows("Create binding app", "Succeeded")
	f.lastSent(tb.Bind).has("parameters.role", "read")
	b.get(pageOf(instance)).shows("app Ready").lacks("No users left")
	f.agrees()
}

func TestActivityFindsWhoDeletedSomethingAndWhoReadItsCredentials(t *testing.T) {
	f := setup(t)
	team, name := unique("team"), unique("a-db")
	first, second := unique("first")+"@example.com", unique("second")+"@example.com"
	as := func(email string) *fixture {
		return f.as(shared.bearer(t, `{"sub":%q,"email":%q,"scope":"sm/tenant/%s"}`, unique("id"), email, team))
	}
	instance := as(first).instance("small", `"name":"`+name+`"`)
	binding := as(first).binding(instance, `"name":"app"`)
	as(second).get(binding).is(200)
	b := shared.tenantsBrowser(t, team)
	b.get(pageOf(binding)).within(".history li", "Read credentials").shows(second)
	b.get(pageOf(instance)).within(".history li", "Create instance").shows(first, "Succeeded")
	as(second).delete(instance + "?cascade=true").ends("succeeded")

	activity := shared.adminsBrowser(t).get("activity")
	today := time.Now().UTC()
	day := func(offset int) string { return today.AddDate(0, 0, offset).Format(time.DateOnly) }
	rows := func(pairs ...string) []string { return activity.press("Search", pairs...).is(200).all("tbody tr") }
	deleted := rows("resource_name", name, "action", "delete", "first", day(-1), "last", day(1))
	if len(deleted) != 1 || !strings.Contains(deleted[0], "Delete instance Succeeded "+name+" small "+second+" for "+team) {
		t.Errorf("the delete is told as %q", deleted)
	}
	equal(t, "the reads", len(rows("person", second, "action", "read_credentials")), 1)
	equal(t, "the rows before then", len(rows("resource_name", name, "last", day(-2))), 0)
	equal(t, "the rows after then", len(rows("resource_name", name, "first", day(2))), 0)
	activity.press("Search", "first", "31.12.2030").is(400).shows("Write a day as")
	activity.press("Search", "first", day(1), "last", day(0)).is(400).shows("after the last")
	activity.press("Search", "resource_name", hostile, "person", hostile, "tenant", hostile).is(200).shows("No event matches").holds("person", hostile)
	b.get("activity").shows(name)
	shared.tenantsBrowser(t, unique("other")).get("activity?resource_name=" + name).shows("No event matches")

	renamed := f.instance("small")
	f.patch(renamed, `{"name":"%s-next"}`, name).succeeded()
	activity.press("Search", "resource_name", name+"-next").shows("New name: " + name)
	activity.press("Search", "resource_name", idIn(renamed)).shows("Create instance")

	p := f.platform("kubernetes")
	identity := "kubernetes " + base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"username":%q}`, first))
	p.client = p.with("X-Broker-API-Originating-Identity", identity)
	p.create(p.at(unique("theirs")), "small").is(201)
	activity.press("Search", "person", first).lacks(first + " through").follow("as the user of a platform").shows(first + " through")
	f.show("large", "service-manager", `"tenant":"`+team+`"`)
	activity.press("Search", "tenant", team, "resource_type", "/v1/visibilities").shows("Access gained by the tenant “" + team + "”")
}
