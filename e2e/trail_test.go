package e2e_test

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
)

// story returns the events that a query selects, each as its action and outcome, and then the values of the fields.
func (c client) story(query string, fields ...string) string {
	c.t.Helper()
	var lines []string
	for _, item := range c.all(where(events, "%s", query)+"&max_items=7", "@this") {
		var words []string
		for _, field := range append([]string{"action", "outcome"}, fields...) {
			if value := gjson.Get(item, field); value.Exists() {
				words = append(words, value.String())
			}
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return strings.Join(lines, "; ")
}

func about(path string) string { return "resource_id eq '" + idIn(path) + "'" }

func TestTheTrailSaysWhoDidWhatToAnInstance(t *testing.T) {
	f := setup(t)
	name, db := unique("tenant"), unique("db")
	person := func(claims string) *fixture {
		return f.as(shared.bearer(t, `{"sub":%q,%s,"groups":["sm/tenant/%s"]}`, unique("id"), claims, name))
	}
	byEmail, byUsername, ofCognito := person(`"email":"a@example.com","preferred_username":"a"`), person(`"preferred_username":"b"`), person(`"username":"c"`)
	instance := byEmail.instance("small", `"name":"`+db+`"`, `"parameters":{"k":"`+tb.Secret+`"}`)
	f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: `{"description":"the value 4711 is wrong"}`})
	failed := operations + "/" + byUsername.patch(instance+"?async=true", `{"service_plan_name":"large","parameters":{"k":4711}}`).ends("failed").id()
	ofCognito.post(failed+"/retry", "").ends("succeeded")
	byUsername.patch(instance, `{"name":"%s-new"}`, db).succeeded()
	ofCognito.delete(instance).succeeded()

	equal(t, "the story", byEmail.story(about(instance), "requested_by_name", "plan_name", "new_plan_name", "changed_fields", "broker_status"), strings.Join([]string{
		"create in progress a@example.com small", "create succeeded a@example.com small",
		`update in progress b small large ["parameters","service_plan_id"]`, `update failed b small large ["parameters","service_plan_id"] 400`,
		"retry succeeded c small", `update in progress c small large ["parameters","service_plan_id"]`, `update succeeded c small large ["parameters","service_plan_id"]`,
		`update in progress b large ["context","name"]`, `update succeeded b large ["context","name"]`, "delete in progress c large", "delete succeeded c large",
	}, "; "))
	equal(t, "who deleted it", f.story("resource_name eq '"+db+"-new' and action eq 'delete' and outcome eq 'succeeded'", "requested_by_name", "tenant"), "delete succeeded c "+name)
	equal(t, "who renamed it", f.story("new_name eq '"+db+"-new' and outcome ne 'in progress'", "requested_by_name", "resource_name"), "update succeeded b "+db)
	all := byEmail.get(events).has("num_items", "11")
	if strings.Contains(all.body, "4711 is") || strings.Contains(all.body, tb.Secret) {
		t.Errorf("an event has a parameter's value: %s", all.body)
	}
	f.get(labelled(events, "tenant eq '%s'", name)).has("num_items", "11")
	f.get(events+"/"+all.str("items.3.id")).has("error", "BrokerError", "operation_id", idIn(failed))
	byEmail.get(events+"?order=desc&max_items=1").has("items.0.id", all.str("items.10.id"))
	byEmail.get(where(events, "created_at gt %s and created_at le %s", all.str("items.1.created_at"), all.str("items.4.created_at"))).has("num_items", "3")
	shared.tenant(t, unique("tenant")).get(where(events, "%s", about(instance))).has("num_items", "0")
	for _, method := range []string{"POST", "PUT", "PATCH", "DELETE"} {
		f.do(method, events, "").is(405)
		f.do(method, events+"/"+all.str("items.0.id"), "").is(405)
	}
}

func TestAChangeOfAccessSaysWhoGainedOrLostWhat(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	const parties = `{"gained":gained.#.[type,name,plan_name],"lost":lost.#.[type,name,plan_name]}.@ugly`
	p := f.platform("cloudfoundry")
	platformName := f.get(p.path).str("name")
	visibility := f.show("small", "service-manager", `"labels":{"tenant":["a","b"]}`)
	f.patch(visibility, `{"labels":[{"op":"set","key":"tenant","values":["b","c"]}]}`).is(200)
	f.patch(visibility, `{"platform_id":%q,"labels":[{"op":"remove","key":"tenant"},{"op":"add","key":"organization_guid","values":["o"]}]}`, p.id).is(200)
	f.patch(visibility+"?force=true", `{"service_plan_id":%q,"labels":[{"op":"remove","key":"organization_guid"}]}`, f.plan["large"]).is(200)
	f.delete(visibility).is(200)
	equal(t, "a visibility", f.story(about(visibility), parties), strings.ReplaceAll(strings.Join([]string{
		`create succeeded {"gained":[["tenant","a","small"],["tenant","b","small"]]}`,
		`update succeeded {"gained":[["tenant","c","small"]],"lost":[["tenant","a","small"]]}`,
		`update succeeded {"gained":[["organization","o","small"]],"lost":[["tenant","b","small"],["tenant","c","small"]]}`,
		`update succeeded {"gained":[["platform","NAME","large"]],"lost":[["organization","o","small"]]}`,
		`delete succeeded {"lost":[["platform","NAME","large"]]}`,
	}, "; "), "NAME", platformName))

	opening := f.patch(f.brokerPath+"?async=true", `{"public_plans":true}`).ends("succeeded").id()
	sameSet(t, "what public_plans opened", strings.Split(f.story("operation_id eq '"+opening+"' and resource_type eq '/v1/visibilities'", "requested_by", "gained.0.type", "plan_name"), "; "),
		"create succeeded admin everyone small", "create succeeded admin everyone large", "create succeeded admin everyone async")
	many := f.show("large", "service-manager", `"labels":{"tenant":[`+repeated(3000, `"tenant-%[1]d"`)+`]}`)
	equal(t, "very many", f.story(about(many), "gained_count", "gained.#"), "create succeeded 3000 200")

	name := unique("tenant")
	record := tenants + "/" + f.post(tenants, `{"name":%q,"client_ids":["%[1]s-1"]}`, name).is(201).id()
	f.patch(record, `{"client_ids":["%s-2"]}`, name).is(200)
	equal(t, "a tenant's clients", f.story(about(record), "gained.0.name", "lost.0.name"), fmt.Sprintf("create succeeded %s-1; update succeeded %[1]s-2 %[1]s-1", name))
	f.delete("/v1/removed_clients?client_id=" + name + "-1").is(200)
	equal(t, "a released client", f.story(about(name+"-1"), "resource_type"), "delete succeeded /v1/removed_clients")

	tenant := f.as(shared.tenant(t, name))
	instance := tenant.instance("small")
	f.patch(instance, `{"platform_id":%q}`, p.id).succeeded()
	equal(t, "a transfer, to its former owner", tenant.story(about(instance)+" and action eq 'update'", "gained.0.name", "lost.0.name"), "update in progress "+platformName+" "+name)
}

func TestEveryOtherKindOfChangeHasItsEvent(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	renewed := f.loggedIn(f.patch(p.path+"?regenerateCredentials=true", `{"suspended":true}`).is(200))
	renewed.get(p.path).is(200)
	equal(t, "a platform", f.story(about(p.path), "requested_by", "changed_fields"), `create succeeded admin; `+
		`update succeeded admin ["credentials","old_credentials_end_at","suspended"]; update succeeded service-manager ["credentials","old_credentials_end_at"]`)
	login := renewed.put("/v1/credentials", `{"broker_id":%q,"username":%q,"password_hash":"$2a$04$%s"}`, f.brokerID, unique("agent"), strings.Repeat("a", 53)).is(200).id()
	equal(t, "an agent's login", f.story(about(login), "requested_by"), "create succeeded "+p.id)

	f.refresh(tb.WithPlans(tb.Plan("small", `"free":false`), tb.Plan("async"))).succeeded()
	equal(t, "a changed plan", f.story(about(f.plan["small"]), "resource_name", "changed_fields"), `create succeeded small; update succeeded small ["free"]`)
	equal(t, "a dropped plan", f.story(about(f.plan["large"]), "changed_fields"), `create succeeded; update succeeded ["ready"]; delete succeeded`)

	f.broker.Next(tb.Provision, tb.Answer{Status: 500, Body: "{}", Effect: true})
	failed := f.provision("small", "?async=true").ends("failed")
	f.agrees()
	f.post(operations+"/"+failed.id()+"/dismiss", "").is(200)
	equal(t, "an orphan", f.story(about(failed.str("resource_id"))), "create in progress; create failed; clean_up succeeded; dismiss succeeded")
	version := f.post("/v1/data_keys", "").is(201).str("version")
	equal(t, "a data key", f.story(about(version)+" and resource_type eq '/v1/data_keys'", "requested_by"), "create succeeded admin")
}

func TestAPlatformsEventsNameItsUser(t *testing.T) {
	f := setup(t)
	p, instance, binding := f.platform("kubernetes"), unique("instance"), unique("binding")
	as := func(identity string) platform {
		acting := p
		acting.client = p.with("X-Broker-API-Originating-Identity", "kubernetes "+base64.StdEncoding.EncodeToString([]byte(identity)))
		return acting
	}
	as(`{"username":"duke","uid":"1"}`).create(p.at(instance), "async", `"context":{"instance_name":"orders"}`).is(202)
	eventually(t, "it is made", func() bool {
		return as(`{"username":"poller"}`).get(p.at(instance)+"/last_operation").str("state") == "succeeded"
	})
	as("no JSON").patch(p.at(instance)+"?accepts_incomplete=true", `{"service_id":"db","parameters":{"a":1}}`).is(202)
	eventually(t, "it is updated", func() bool { return p.get(p.at(instance)+"/last_operation").str("state") == "succeeded" })
	equal(t, "the instance", f.story(about(instance), "on_behalf_of", "resource_name", "plan_name", "changed_fields"),
		`create in progress duke orders async; create succeeded duke orders async; update in progress orders async ["parameters"]; update succeeded orders async ["parameters"]`)
	f.get(where(events, "%s", about(instance))).has("items.0.requested_by", p.id, "items.0.requested_by_name", f.get(p.path).str("name"))

	other := unique("instance")
	p.create(p.at(other), "small").is(201)
	as(`{"user_id":"binder"}`).create(p.at(other, binding), "small").is(201)
	as(`{"user_id":"reader"}`).get(p.at(other, binding)).is(200)
	equal(t, "the binding", f.story(about(binding)+" and action eq 'read_credentials'", "on_behalf_of", "plan_name"), "read_credentials succeeded binder small; read_credentials succeeded reader small")
}

func TestEveryAnswerWithCredentialsIsRecorded(t *testing.T) {
	f := setup(t)
	name := unique("tenant")
	person := func(subject string) *fixture {
		return f.as(shared.bearer(t, `{"sub":%q,"groups":["sm/tenant/%s"]}`, subject, name))
	}
	binding := person("creator").binding(person("creator").instance("small"))
	person("fetcher").get(binding).has("credentials.password", tb.Password(idIn(binding)))
	person("lister").get(bindings).has("items.0.credentials.password", tb.Password(idIn(binding)))
	person("pager").get(bindings + "?page=1").is(200)
	person("patcher").patch(binding, `{}`).is(200)
	person("browser").get(binding + "?omit=credentials").is(200)
	person("browser").get(bindings + "?omit=credentials").is(200)
	shared.bearer(t, `{"sub":"reader","scope":"sm/read"}`).get(binding).has("credentials", "")
	readers := f.all(where(events, "%s and action eq 'read_credentials'", about(binding)), "requested_by")
	sameSet(t, "the readers", append([]string{"creator"}, slices.DeleteFunc(readers, func(s string) bool { return s == "creator" })...), "creator", "fetcher", "lister", "pager", "patcher")
}

func TestAFollowerGetsWhatHasComeSince(t *testing.T) {
	f := setup(t)
	tenant := f.as(shared.tenant(t, unique("tenant")))
	follow := func(cursor, more string) reply {
		return tenant.get(events + "?after=" + url.QueryEscape(cursor) + more).is(200)
	}
	empty := follow("", "").has("items", "[]")
	first := tenant.instance("small")
	page := follow(empty.str("cursor"), "&max_items=1").has("items.#.outcome", `["in progress"]`, "items.0.resource_id", idIn(first))
	rest := follow(page.str("cursor"), "").has("items.#.outcome", `["succeeded"]`)
	idle := follow(rest.str("cursor"), "").has("items", "[]")
	if idle.str("cursor") == "" || idle.str("cursor") == rest.str("cursor") {
		t.Errorf("the cursor is not new: %v", idle)
	}
	tenant.delete(first).succeeded()
	follow(idle.str("cursor"), "&fieldQuery=outcome+eq+'succeeded'").has("items.#.action", `["delete"]`)
	follow("", "").has("items.#", "4")

	tenant.get(events+"?after=nonsense").fails(400, "BadRequest", "no cursor")
	tenant.get(events+"?after="+tenant.get(events+"?max_items=1").str("token")).fails(400, "BadRequest", "no cursor")
	tenant.get(events+"?after=&order=desc").fails(400, "BadRequest", "order")
	tenant.get(where(events, "action eq 'deleted'")).fails(400, "InvalidFieldQuery", "'delete'")
	for _, id := range []string{"x", "99999999999999999-a", url.PathEscape("ééééééééé"), "00000000000000000"} {
		tenant.get(events+"/"+id).fails(404, "NotFound")
	}
}

func TestCredentialsAreRecordedWithTodaysPlanAndInAnAnswerThatCannotBeRead(t *testing.T) {
	f := setup(t)
	readsOf := func(id string) reply {
		return f.get(where(events, "action eq 'read_credentials' and resource_id eq '%s'", id))
	}
	instance := f.instance("small")
	binding := f.bind(instance, "?async=true").ends("succeeded").str("resource_id")
	f.patch(instance+"?async=false", `{"service_plan_name":"large"}`).succeeded()
	f.get(bindings + "/" + binding).is(200)
	readsOf(binding).has("items.#.plan_name", `["large"]`)

	p, theirs, theirBinding := f.platform("kubernetes"), unique("i"), unique("b")
	p.create(p.at(theirs), "small").is(201)
	f.broker.Next(tb.Bind, tb.Answer{Status: 201, Body: `{"credentials":{"password":"given"}}<!-- -->`})
	p.create(p.at(theirs, theirBinding), "small").is(201)
	readsOf(theirBinding).has("items.#", "1")
}
