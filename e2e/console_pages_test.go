package e2e_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	tb "servicemanager/e2e/testbroker"
)

// hostile means something in HTML, a URL, a query and a shell.
const hostile = `x' or "</textarea></title><marquee>$(touch a)` + "`id`" + `\&?#%2F;é`

// crawl gets every page of the console that links lead to, except those that sign in.
func (b browser) crawl(visit func(page)) {
	seen := map[string]bool{b.home.String(): true}
	for queue := []string{b.home.String()}; len(queue) > 0; queue = queue[1:] {
		p := b.get(queue[0])
		visit(p)
		for _, link := range p.dom.Find("a[href]").EachIter() {
			address, _, _ := strings.Cut(p.resolve(link.AttrOr("href", "")), "#")
			if strings.HasPrefix(address, b.home.String()) && !seen[address] && !strings.Contains(address, "sign-in") {
				seen[address] = true
				queue = append(queue, address)
			}
		}
	}
}

// hostileWorld has one of everything, with hostile text wherever a user or a broker can write any.
func hostileWorld(t *testing.T) (f *fixture, instance, binding string) {
	s := private(t, "visits every page", noChange)
	text := fmt.Sprintf("%q", hostile)
	fill := strings.NewReplacer("TEXT", text).Replace
	schema := fill(`{"properties":{TEXT:{"type":"string","title":TEXT,"description":TEXT,"default":TEXT},"choice":{"enum":[TEXT]},"k":{"type":"string"}}}`)
	f = s.register(t, fill(`{"services":[{"id":"db","name":TEXT,"description":TEXT,"bindable":true,"plan_updateable":true,"tags":[TEXT,1,null],
		"metadata":{"displayName":TEXT,"providerDisplayName":{"a":1},"longDescription":TEXT,"documentationUrl":"javascript:alert(1)",
			"supportUrl":"https://example.com/?\"><marquee>","imageUrl":"https://tracker.example.com/a.png"},
		"plans":[`+planWith("small", schema)+`,{"id":"odd","name":TEXT,"description":TEXT,"maintenance_info":{"version":"1.0.0","description":TEXT},
			"metadata":{"displayName":[1],"bullets":[TEXT,{}],"costs":[{"amount":{TEXT:TEXT},"unit":TEXT},7],"cost":"data:text/html,x","supportsInstanceSharing":true}}]},
		{"id":"bare","name":"bare","description":"","bindable":false,"metadata":"odd","tags":"one","plans":[{"id":"bare","name":"bare","description":"d","metadata":[]}]}]}`),
		`"public_plans":true,"name":`+strings.ReplaceAll(text, " ", ""), `"description":`+text)
	p := f.platform(hostile, `"name":`+strings.ReplaceAll(text, " ", ""), `"description":`+text)
	f.show("small", p.id, `"labels":{"k":[`+text+`]}`)
	f.post(tenants, `{"name":%s,"quota":{"instances":0},"client_ids":[%[1]s]}`, fmt.Sprintf("%q", hostile+"2")).is(201)
	f.post(visibilities, `{"service_plan_id":%q,"tenant":%s}`, f.plan["odd"], text).is(201)
	p.create(p.at("theirs"), "small", `"context":{"instance_name":`+text+`}`).is(201)
	p.create(p.at("theirs", "their-app"), "small").is(201)

	tenant := f.as(s.tenant(t, hostile))
	f.broker.Next(tb.Provision, tb.Answer{Status: 201, Body: `{"dashboard_url":"javascript:alert(1)"}`, Effect: true})
	instance = tenant.instance("small", `"name":`+text, `"labels":{"k":[`+text+`]}`, `"parameters":{"k":"`+tb.Secret+`"}`)
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: fill(`{"credentials":{TEXT:TEXT,"password":"` + tb.Secret + `"},"metadata":{"expires_at":"2020-01-01T00:00:00.0Z"}}`)})
	binding = tenant.binding(instance, `"name":`+text)
	tenant.patch(tenant.instance("odd"), `{"shared":true}`).succeeded()
	f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: `{"description":` + text + `}`})
	tenant.patch(instance+"?async=true", `{"parameters":{"other":1}}`).ends("failed")
	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: `{"description":` + text + `}`, Header: retryAfter("3000")})
	tenant.provision("small", "?async=true").ends("failed")
	return f, instance, binding
}

func (p page) staysText() page {
	p.t.Helper()
	if found := p.dom.Find(`marquee, script:not([src]), [href^="javascript"], [href^="data"], [src^="http"], a[href^="http"]:not([rel=noreferrer])`); found.Length() > 0 {
		markup, _ := goquery.OuterHtml(found)
		p.t.Errorf("%s holds %s", p.url, markup)
	}
	return p
}

func TestEveryLinkLeadsToAPageWhereTextStaysTextAndNoSecretShows(t *testing.T) {
	f, instance, binding := hostileWorld(t)
	before := f.get(operations + "?max_items=0").str("num_items")
	admin := f.system.adminsBrowser(t)
	for role, b := range map[string]browser{"admin": admin, "reader": f.system.signIn(t, `{"scope":"sm/read"}`).browser, "tenant": f.system.tenantsBrowser(t, hostile)} {
		pages, withText := 0, 0
		b.crawl(func(p page) {
			p.is(200).staysText().lacks(tb.Secret)
			if pages++; strings.Contains(p.dom.Text(), hostile) {
				withText++
			}
			if role == "reader" {
				sameSet(t, "what a reader can press at "+p.url.Path, slices.DeleteFunc(p.all(`main form[method=post] button:not(.hidden)`), func(label string) bool {
					return label == "Update the command"
				}))
			}
		})
		if withText < 20 {
			t.Errorf("the %s saw %d pages, and the text on only %d", role, pages, withText)
		}
	}
	f.get(operations+"?max_items=0").has("num_items", before)

	own := admin.get(pageOf(instance)).shows("javascript:alert(1)")
	own.press("Show parameters").staysText().shows(tb.Secret)
	own.press("Edit").staysText().holds("name", hostile, "p/k", tb.Secret).press("Edit as JSON", "p/"+url.QueryEscape(hostile), hostile).staysText()
	admin.get(pageOf(binding)).press("Show credentials").staysText().shows(tb.Secret, hostile)
	admin.get(pageOf(f.brokerPath)).press("Refresh the catalog").staysText().shows("No offering or plan changes")
	equal(t, "found by name", len(admin.get("instances").press("Filter", "q", hostile, "label", "k="+hostile).staysText().all("tbody tr")), 1)
}

func TestTheConsoleGivesNobodyMoreThanTheAPI(t *testing.T) {
	f := setup(t)
	owner := f.as(shared.tenant(t, unique("owner")))
	instance := owner.instance("small", `"parameters":{"k":"`+tb.Secret+`"}`)
	binding := owner.binding(instance)
	name := f.get(instance).str("name")
	sent := url.Values{"do": {"send"}, "confirm": {name}, "name": {"x"}, "type": {"x"}, "way": {"records"}, "format": {"json"}}
	sent["seen"] = values(shared.adminsBrowser(t).get(pageOf(instance) + "/delete").dom.Selection)["seen"]
	for status, b := range map[int]browser{404: shared.tenantsBrowser(t, unique("other")), 403: shared.signIn(t, `{"scope":"sm/read"}`).browser} {
		for _, path := range []string{pageOf(instance), pageOf(instance) + "/delete", pageOf(binding), pageOf(binding) + "/download"} {
			b.send(path, sent).is(status).lacks(tb.Secret)
		}
		b.send(pageOf(instance)+"/edit", url.Values{"do": {"open"}}).is(status).lacks(tb.Secret)
		b.send("register-platform", sent).is(403)
		b.get("register-platform").is(403)
		b.get(pageOf(instance) + "/delete").is(status)
		if status == 404 {
			b.get(pageOf(instance)).is(404).lacks(name)
			b.get("instances").lacks(name)
			b.get("brokers").is(403)
		}
	}
	f.get(instance).is(200)
}

func TestCredentialsDownloadInEachFormat(t *testing.T) {
	f := setup(t)
	team := unique("team")
	tenant := f.as(shared.tenant(t, team))
	instance := tenant.instance("small", `"name":"My \"DB\""`)
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"credentials":{"port":5432.0,"pass word":"` + tb.Secret + `"},"endpoints":[{"host":"h","ports":["1"]}]}`},
		tb.Answer{Status: 201, Effect: true, Body: `{"credentials":{"key":"` + strings.Repeat("k", 120_000) + `"}}`})
	b := shared.tenantsBrowser(t, team)
	shown := b.get(pageOf(tenant.binding(instance, `"name":"app"`))).press("Show credentials").shows(`"host": "h"`)
	for label, want := range map[string][2]string{
		"JSON": {"json", `"port": 5432.0`}, ".env": {"env", "MY_DB_PASS_WORD=" + tb.Secret + "\n"}, "Kubernetes": {"yaml", `pass_word: "` + tb.Secret + `"`},
	} {
		file := shown.press("Download " + label).is(200)
		equal(t, "the name", file.headers.Get("Content-Disposition"), `attachment; filename="my-db-app.`+want[0]+`"`)
		equal(t, file.body+" has "+want[1], strings.Contains(file.body, want[1]), true)
	}
	large := b.get(pageOf(tenant.binding(instance))).press("Show credentials").shows("too large to show")
	equal(t, "the length of the key", len(f.sent(large.press("Download JSON").body).str("key")), 120_000)
}

func TestTheMarketplaceIsSearchedByWordsAndTags(t *testing.T) {
	s := private(t, "counts the offerings", noChange)
	const pixel = "data:image/gif;base64,R0lGODlhAQABAAAAACw="
	services := []string{
		tb.Service("pg", `"bindable":true,"tags":["SQL","database"],"metadata":{"displayName":"Acme PostgreSQL","imageUrl":"`+pixel+`","documentationUrl":"https://example.com/docs"}`,
			tb.Plan("priced", `"free":false,"metadata":{"bullets":["Two zones"],"costs":[{"amount":{"usd":649.10,"eur":600},"unit":"MONTHLY"}]}`)),
		tb.Service("kv", `"bindable":true,"tags":["database"],"metadata":{"imageUrl":"data:image/png;base64,"}`, tb.Plan("kv")),
	}
	for i := range 30 {
		services = append(services, tb.Service(fmt.Sprint("other", i), `"bindable":true`, tb.Plan(fmt.Sprint(i))))
	}
	s.register(t, tb.CatalogOf(services...))
	s.register(t, tb.CatalogOf(tb.Service("hidden", `"bindable":true,"tags":["database"]`, tb.Plan("p"))), `"public_plans":false`)
	market := s.signIn(t, aTenant).shows("Marketplace")
	equal(t, "cards", len(market.all(".card"))+len(market.follow("Next page").all(".card")), 32)
	sameSet(t, "images", market.dom.Find("main img").Map(func(_ int, s *goquery.Selection) string { return s.AttrOr("src", "") }), pixel)
	sameSet(t, "by tag", market.follow("database").all(".card h2"), "Acme PostgreSQL", "kv")
	found := market.follow("database").press("Search", "q", "sql ACME")
	sameSet(t, "by tag and words", found.all(".card h2"), "Acme PostgreSQL")
	found.press("Search", "q", "other").shows("No service matches")
	plans := found.follow("Acme").shows("649.10 USD or 600 EUR monthly", "Two zones")
	equal(t, "the documentation", plans.find("a", "Documentation").AttrOr("href", ""), "https://example.com/docs")
}

func TestInstancesAreListedNewestFirstWithFilters(t *testing.T) {
	localOnly(t, "needs more instances than a page holds")
	f := setup(t)
	team := unique("team")
	tenant := f.as(shared.tenant(t, team))
	for i := range 26 {
		tenant.instance("small", fmt.Sprintf(`"name":"db-%d","labels":{"rest":["%d"]}`, i, i%13))
	}
	f.broker.Hold(true)
	tenant.provision("async", "?async=true", `"name":"pending"`).is(202)
	list := shared.tenantsBrowser(t, team).get("instances")
	const names = "td:first-child a"
	equal(t, "the first", strings.Join(list.all(names)[:2], " "), "pending db-25")
	equal(t, "the last", strings.Join(list.follow("Next page").all(names), " "), "db-1 db-0")
	sameSet(t, "by label", list.press("Filter", "label", "rest=3").all(names), "db-3", "db-16")
	sameSet(t, "by name and key", list.press("Filter", "q", "25", "label", "rest").all(names), "db-25")
	sameSet(t, "by state", list.press("Filter", "state", "busy").all(names), "pending")
	list.press("Filter", "state", "failed").shows("No instance matches")
	list.press("Filter", "label", "a exists and b").is(400).shows("key=value").holds("label", "a exists and b")

	cancel := list.follow("pending").shows("Creating").follow("Cancel").shows("The instance that is being created")
	cancel.press("Cancel the operation", "confirm", "other").is(400).press("Cancel the operation", "confirm", "pending").shows("The operation is cancelled")
	sameSet(t, "orphans", list.press("Filter", "state", "orphan").all(names), "pending")
	f.broker.Hold(false)
	f.agrees()
}

func TestAnInstancesPageUpgradesLabelsAndShares(t *testing.T) {
	parallel(t)
	catalog := func(version string) string {
		return tb.WithPlans(tb.Plan("small", `"metadata":{"supportsInstanceSharing":true},"maintenance_info":{"version":"`+version+`"}`))
	}
	f := shared.register(t, catalog("1.0.0"))
	team := unique("team")
	instance := f.as(shared.tenant(t, team)).instance("small", `"labels":{"a":["1","2"]}`)
	own := shared.tenantsBrowser(t, team).get(pageOf(instance)).lacks("is available")
	labels := own.follow("Edit labels")
	f.patch(instance, `{"labels":[{"op":"add","key":"meanwhile","values":["1"]}]}`).succeeded()
	labels.press("Save labels", "labels", "a=2\r\nb=x=y").settled()
	f.get(instance).has("labels|@ugly", `{"a":["2"],"b":["x=y"],"meanwhile":["1"],"tenant":["`+team+`"]}`)

	f.refresh(catalog("2.0.0")).succeeded()
	own = own.get(pageOf(instance)).follow("Upgrade").press("Upgrade").settled().lacks("is available")
	f.lastSent(tb.Update).has("maintenance_info.version", "2.0.0")

	own = own.follow("Share").press("Share").settled()
	reference := own.follow("Create a reference").press("Create instance", "name", "ref").settled().shows("The shared instance")
	own.follow("Stop sharing").press("Stop sharing").is(409)
	own.follow("Delete").shows("1 reference")
	reference.follow("Delete").shows("The shared instance and its data stay").press("Delete instance", "confirm", "ref").settled().shows("It has been deleted")
	own.follow("Stop sharing").press("Stop sharing").settled()
	f.get(instance).has("shared", "false")
}

func TestAPagesCallsDoNotGrowWithItsRows(t *testing.T) {
	s := private(t, "counts what every list shows", noChange)
	c := s.ownConsole(t, "http")
	b := c.adminsBrowser(t)
	var instance string
	// grow adds a row to every list, each with parents of its own.
	grow := func() {
		f := s.register(t, usualCatalog)
		f.show("small", f.platform("kubernetes").id)
		f.post(tenants, `{"name":%q}`, unique("team")).is(201)
		own := f.instance("small")
		if instance == "" {
			instance = own
		}
		f.binding(instance)
		f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"metadata":{"renew_before":"2020-01-01T00:00:00.0Z"}}`})
		f.binding(own)
		f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: "{}"})
		f.patch(own+"?async=true", `{"parameters":{"a":1}}`).ends("failed")
		f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: "{}", Header: retryAfter("3000")})
		f.provision("small", "?async=true").ends("failed")
	}
	measure := func() (calls, rows map[string]int) {
		calls, rows = map[string]int{}, map[string]int{}
		for _, path := range []string{"", "marketplace", "instances", pageOf(instance), "bindings", "operations", "activity", "brokers", "platforms", "visibilities", "tenants"} {
			c.calls.Store(0)
			rows[path] = len(b.get(path).is(200).all("main li, tbody tr"))
			calls[path] = int(c.calls.Load())
		}
		return calls, rows
	}
	grow()
	few, fewRows := measure()
	for range 29 {
		grow()
	}
	many, manyRows := measure()
	for path, calls := range many {
		t.Logf("/console/%.9s: %d calls for %d rows", path, calls, manyRows[path])
		if calls != few[path] || manyRows[path] <= fewRows[path] {
			t.Errorf("/console/%s made %d calls for %d rows, and %d for %d", path, few[path], fewRows[path], calls, manyRows[path])
		}
	}
}
