package e2e_test

import (
	"fmt"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	tb "servicemanager/e2e/testbroker"
)

const everyControl = `{"type":"object","required":["region","size"],"properties":{
	"note":{"type":"string","title":"Note","description":"Anything at all.","default":"not sent"},
	"region":{"type":"string","default":"eu","oneOf":[{"enum":["eu"],"title":"Europe"},{"enum":["us"],"title":"America"}]},
	"size":{"type":"number","minimum":1},
	"backups":{"type":"boolean"},
	"zones":{"type":"array","items":{"enum":["a","b"]}},
	"ports":{"type":"array","items":{"type":"integer","maximum":65535}},
	"tags":{"type":"object","additionalProperties":{"type":"string"}},
	"admin":{"type":"object","required":["user"],"properties":{"user":{"type":"string"},"password":{"type":"string"}}},
	"rules":{"type":"array","items":{"$ref":"#/definitions/rule"}},
	"anything":{}},
	"definitions":{"rule":{"type":"object","properties":{"cidr":{"type":"string","pattern":"/"}}}}}`

func TestASchemaFormSendsOnlyWhatWasSet(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", everyControl)))
	form := f.orderForm(shared.tenantsBrowser(t, unique("team")), "small").shows("Anything at all.", "Default: not sent", "America")
	equal(t, "the first fields", strings.Join(form.all("#parameters label")[:2], ", "), "region required, size required")
	form.press("Create instance", "name", "least", "p/size", "12345678901234567890.10").settled().shows("The instance is ready")
	f.lastSent(tb.Provision).has("parameters", `{"region":"eu","size":12345678901234567890.10}`)

	form = f.orderForm(form.browser, "small").press("Add a row").press("Add a row").press("Add a row")
	form = form.press("Create instance", "name", "least", "p/size", "1,5", "p/tags", "a", "p/anything", "{", "labels", "x").is(400)
	for name, want := range map[string]string{"p/size": "not a number", "p/tags": "has no =", "p/anything": "not JSON at line 1", "labels": "key=value"} {
		equal(t, "the fault of "+name+" says "+want, strings.Contains(form.faultAt(name), want), true)
	}
	// The first row stays empty, so the API's index of each other row is not the form's.
	form = form.holds("p/size", "1,5").press("Create instance", "p/size", "0", "p/tags", "a=1\r\nb = x=y", "p/anything", "[null]", "labels", "team=a",
		"p/ports", "80\r\n70000", "p/admin/password", tb.Secret, "p/rules/1/cidr", "10/8", "p/rules/2/cidr", "wrong").is(400)
	for name, want := range map[string]string{
		"p/size": "It must be at least 1", "p/ports": "/1: It must be at most 65535", "p/admin/user": "A value is required",
		"p/rules/0/cidr": "", "p/rules/1/cidr": "", "p/rules/2/cidr": "It must match the pattern /",
	} {
		equal(t, "the fault of "+name, form.faultAt(name), want)
	}
	equal(t, "the command has the password", strings.Contains(form.dom.Find("#curl").Text(), tb.Secret), false)
	form = form.press("Remove this row", "p/size", "2", "p/ports", "80", "p/admin/user", "root", "p/rules/2/cidr", "192/24", "p/backups", "false", "+p/zones", `"b"`)
	form = form.press("Edit as JSON").press("Edit as a form").press("Create instance").is(409)
	equal(t, "the fault of the name", form.faultAt("name"), `The name "least" is taken by another service instance.`)
	form.press("Create instance", "name", "most").settled().shows("team=a")
	equal(t, "parameters", gjson.Get(f.called(tb.Provision, 2)[1].Body, "parameters").Raw, `{"region":"eu","size":2,"backups":false,"zones":["b"],"ports":[80],`+
		`"tags":{"a":"1","b":"x=y"},"admin":{"user":"root","password":"`+tb.Secret+`"},"rules":[{"cidr":"10/8"},{"cidr":"192/24"}],"anything":[null]}`)
}

func TestAFormThatIsSentTwiceCreatesOnce(t *testing.T) {
	f := setup(t)
	form := f.orderForm(shared.tenantsBrowser(t, unique("team")), "small")
	instance := form.press("Create instance", "name", "once").settled()
	equal(t, "the second answer", form.press("Create instance", "name", "once").settled().id(), instance.id())
	changed := form.press("Create instance", "name", "other").is(422).shows("sent before with other values")
	f.called(tb.Provision, 1)
	changed.press("Create instance").settled().shows("other", "The instance is ready")

	form = instance.follow("Create a binding")
	equal(t, "the second binding", form.press("Create binding", "name", "app").settled().id(), form.press("Create binding", "name", "app").settled().id())
	f.called(tb.Bind, 1)
}

func TestABrokersRefusalComesBackToTheForm(t *testing.T) {
	localOnly(t, "needs the worker to answer within seconds")
	f := setup(t)
	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: `{"description":"There is no such region."}`})
	form := f.orderForm(shared.tenantsBrowser(t, unique("team")), "small").press("Create instance", "name", "db", "p:json", `{"region":"moon"}`)
	form.is(422).shows("There is no such region.").holds("p:json", `{"region":"moon"}`).press("Create instance").settled().shows("The instance is ready")
}

func TestWhatTheAPIRefusesIsShownAtItsField(t *testing.T) {
	f := setup(t)
	b := shared.adminsBrowser(t)
	long := strings.Repeat("x", 5000)
	order := f.orderForm(b, "small").press("Update the command", "name", unique("db"))
	bind := b.get(pageOf(f.instance("small"))+"/bind").press("Update the command", "name", "app")
	broker := b.get("register-broker").press("Update the command", "name", unique("broker"), "url", "http://127.0.0.1:1", "username", "u", "password", "p")
	platform := b.get("register-platform").press("Update the command", "name", unique("platform"), "type", "x")
	tenant := b.get("add-tenant").press("Update the command", "name", unique("team"))
	for _, c := range []struct {
		form         page
		field, value string
	}{
		{order, "name", long}, {order, "labels", "a b=c"}, {order, "labels", "a=" + long}, {order, "labels", "tenant=x"}, {bind, "app", long},
		{broker, "name", "a b"}, {broker, "url", "example.com"}, {broker, "username", "a:b"}, {broker, "ca", "x"}, {broker, "description", long},
		{platform, "type", long}, {tenant, "clients", long},
	} {
		if answer := c.form.press(c.form.all(".actions button.primary")[0], c.field, c.value).is(400); answer.faultAt(c.field) == "" {
			t.Errorf("no fault is at %s in %.400v", c.field, answer)
		}
	}
}

func TestLargeParametersStillFitAPage(t *testing.T) {
	f := setup(t)
	row := `{"cidr":"10.0.0.0/8","ports":[80,443]}`
	instance := f.instance("small", `"parameters":{"size":1,"rules":[`+strings.Repeat(row+",", 1000)+row+`]}`)
	own := shared.adminsBrowser(t).get(pageOf(instance))
	own.press("Show parameters").is(200)
	form := own.press("Edit")
	form.press("Save changes", "p:json", strings.Replace(form.dom.Find("textarea").Text(), "1", "2", 1)).settled().shows("The change is saved")
	f.lastSent(tb.Update).has("parameters", `{"size":2}`)
}

func TestAFormIsNotSentForASchemaThatHasChanged(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", `{"properties":{"old":{"type":"string"},"kept":{"type":"string"},"password":{"type":"string"}}}`)))
	form := f.orderForm(shared.tenantsBrowser(t, unique("team")), "small")
	f.refresh(tb.WithPlans(planWith("small", `{"properties":{"new":{"type":"string"},"kept":{"type":"number"}}}`))).succeeded()
	form = form.press("Create instance", "name", "db", "p/old", "typed", "p/kept", "1", "p/password", tb.Secret)
	form.shows("have changed since").holds("p/kept", "1").lacks(tb.Secret)
	sameSet(t, "what has lost its field", form.all("#parameters li"), "old: typed", "password: SECRET")
	f.called(tb.Provision, 0)
	form.press("Create instance").settled().shows("The instance is ready")
}

func TestAnUpdateFormSendsOnlyWhatChanged(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", everyControl), tb.Plan("large")))
	team := unique("team")
	instance := f.as(shared.tenant(t, team)).instance("small", `"parameters":{"region":"us","size":1.0,"note":"","ports":[80],"backups":true,"unknown":{"a":1}}`)
	form := shared.tenantsBrowser(t, team).get(pageOf(instance)).press("Edit").holds("p/region", `"us"`, "p/size", "1.0", "p/note", "").shows("Other parameters")
	f.patch(instance+"?async=false", `{"name":"renamed-meanwhile","parameters":{"region":"eu"}}`).succeeded()

	form.press("Save changes").is(400).shows("Nothing differs")
	const cannotRemove = "An update cannot remove the parameter %q. Give it a value."
	equal(t, "the fault of the others", form.press("Save changes", "p:rest", "").is(400).faultAt("p:rest"), fmt.Sprintf(cannotRemove, "unknown"))
	asJSON := form.press("Edit as JSON", "p/ports", "").press("Save changes").is(400)
	equal(t, "the fault of the editor", asJSON.faultAt("p:json"), fmt.Sprintf(cannotRemove, "ports"))
	form = form.press("Save changes", "p/backups", "", "p/ports", "").is(400)
	equal(t, "the fault", form.faultAt("p/backups"), fmt.Sprintf(cannotRemove, "backups"))
	saved := form.press("Save changes", "p/backups", "true", "p/size", "2").settled().shows("The change is saved", "renamed-meanwhile")
	f.lastSent(tb.Update).has("parameters", `{"size":2,"ports":[],"region":"eu"}`)

	saved.follow("Change plan").press("Choose large").press("Change plan").settled().shows("db · large")
	f.lastSent(tb.Update).has("plan_id", "large", "parameters", "")
}

// runShown runs the command that a page shows, with a client's token.
func runShown(p page, as client) reply {
	p.t.Helper()
	for _, tool := range []string{"sh", "curl"} {
		if _, err := exec.LookPath(tool); err != nil {
			p.t.Skip("it needs " + tool)
		}
	}
	command := exec.Command("sh", "-c", p.dom.Find("#curl code").Text())
	command.Dir = p.t.TempDir()
	command.Env = append(command.Environ(), "no_proxy=*", "TOKEN="+strings.TrimPrefix(as.header.Get("Authorization"), "Bearer "))
	printed, err := command.CombinedOutput()
	noError(p.t, err)
	return as.sent(string(printed))
}

func TestTheShownCommandDoesWhatTheFormDoes(t *testing.T) {
	f := setup(t)
	team := unique("team")
	b, theirs := shared.tenantsBrowser(t, team), shared.tenant(t, team)
	form := f.orderForm(b, "small").press("Update the command", "name", hostile, "p:json", fmt.Sprintf(`{"a":%q}`, hostile+"\n"))
	f.called(tb.Provision, 0)
	withSecret := form.press("Update the command", "p:json", `{"users":[{"db_password":"`+tb.Secret+`"}]}`)
	equal(t, "the command has the password", strings.Contains(withSecret.dom.Find("#curl").Text(), tb.Secret), false)
	runShown(form, theirs).has("error", "")
	id := theirs.until(instances, "items.0.ready", "true").has("items.0.name", hostile).str("items.0.id")
	f.lastSent(tb.Provision).has("parameters.a", hostile+"\n")

	runShown(b.get("instances/"+id+"/labels").press("Update the command", "labels", "k="+hostile), theirs).has("labels.k.0", hostile)
	runShown(b.get("instances/"+id+"/delete"), theirs).has("error", "")
	theirs.untilGone(instances + "/" + id)
}

func TestEveryRealPlanHasAForm(t *testing.T) {
	s := private(t, "draws over a thousand forms", noChange)
	b := s.adminsBrowser(t)
	kinds := map[string]map[string]bool{"a form": {}, "a form with a JSON field": {}, "the JSON editor": {}, "no parameters": {}}
	plans, withoutSchema, largest := 0, 0, 0
	for _, catalog := range tb.RealCatalogs(t) {
		listed := gjson.Get(catalog, "services.#.plans|@flatten").Array()
		// Each other schema of a plan also becomes the create schema of a plan of its own, so that one page draws them all.
		var others []string
		for _, plan := range listed {
			for _, use := range []string{"service_instance.update", "service_binding.create"} {
				if schema := plan.Get("schemas." + use + ".parameters|@ugly"); schema.IsObject() && !slices.Contains(others, schema.Raw) {
					others = append(others, schema.Raw)
				}
			}
		}
		draw := func(f *fixture, plan, schema string) {
			form := f.orderForm(b, plan).shows("Create instance")
			largest = max(largest, len(form.body))
			kind := "no parameters"
			switch {
			case form.dom.Find("#parameters").Length() == 0:
				form.find("textarea", "")
			case !strings.Contains(form.body, "Edit as JSON"):
				kind = "the JSON editor"
			case form.dom.Find("#parameters textarea.json").Length() > 0:
				kind = "a form with a JSON field"
			default:
				kind = "a form"
			}
			if schema != "" {
				kinds[kind][gjson.Get(schema, `@pretty:{"sortKeys":true}|@ugly`).Raw] = true
			}
		}
		f := s.register(t, catalog)
		for _, plan := range listed {
			schema := plan.Get("schemas.service_instance.create.parameters")
			if plans++; !schema.IsObject() {
				withoutSchema++
				schema = gjson.Result{}
			}
			draw(f, plan.Get("id").Str, schema.Raw)
		}
		for _, offering := range f.all(f.own(offerings), "id") {
			largest = max(largest, len(b.get("marketplace/"+offering).is(200).body))
		}
		var standIns []string
		for i, schema := range others {
			standIns = append(standIns, planWith(fmt.Sprint(i), schema))
		}
		if f = s.register(t, tb.WithPlans(standIns...)); others != nil {
			for i, schema := range others {
				draw(f, fmt.Sprint(i), schema)
			}
		}
	}
	for market := b.get("marketplace"); ; market = market.follow("Next page") {
		if largest = max(largest, len(market.body)); !strings.Contains(market.body, "Next page") {
			break
		}
	}
	t.Logf("%d plans, of which %d have no create schema. The largest page has %d bytes.", plans, withoutSchema, largest)
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		t.Logf("%d distinct schemas get %s", len(kinds[kind]), kind)
	}
	if len(kinds["the JSON editor"])*10 > len(kinds["a form"]) {
		t.Error("too many schemas need the JSON editor")
	}
}
