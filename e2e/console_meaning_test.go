package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// These tests are about a form sending what the person meant, and what the schema requires.

// tenantOn returns a tenant's client and browser at a broker with these plans.
func tenantOn(t *testing.T, plans ...string) (*fixture, browser) {
	parallel(t)
	team := unique("team")
	return shared.register(t, tb.WithPlans(plans...)).as(shared.tenant(t, team)), shared.tenantsBrowser(t, team)
}

func planWithBoth(id, create, update string, fields ...string) string {
	schemas := fmt.Sprintf(`"schemas":{"service_instance":{"create":{"parameters":%s},"update":{"parameters":%s}}}`, create, update)
	return tb.Plan(id, append(fields, schemas)...)
}

func atVersion(version string) string { return `"maintenance_info":{"version":"` + version + `"}` }

func TestEveryUpdateCarriesTheKeysThatItsSchemaRequires(t *testing.T) {
	const small = `{"required":["region"],"properties":{"region":{"type":"string"},"size":{"type":"integer"},"zone":{"type":"string"}},"dependencies":{"size":["zone"]}}`
	const large = `{"allOf":[{"required":["region","replicas"]}],"properties":{"region":{"type":"string","default":"south"},"replicas":{"type":"integer","default":3}}}`
	catalog := func(version string) []string {
		return []string{planWithBoth("small", small, small, atVersion(version)), planWithBoth("large", large, large, atVersion("3.0.0"))}
	}
	f, b := tenantOn(t, catalog("1.0.0")...)
	own := b.get(pageOf(f.instance("small", `"parameters":{"region":"north","size":1,"zone":"a"}`)))
	own.press("Edit").press("Save changes", "p/size", "2").settled()
	f.lastSent(tb.Update).has("parameters", `{"size":2,"region":"north","zone":"a"}`)
	own.press("Edit").press("Save changes", "name", "renamed").settled()
	f.lastSent(tb.Update).has("parameters", `{"region":"north"}`)

	f.as(shared.admin(t)).refresh(tb.WithPlans(catalog("2.0.0")...)).succeeded()
	b.get(own.url.String()).follow("Upgrade").lacks("north").press("Upgrade").settled()
	f.lastSent(tb.Update).has("parameters", `{"region":"north"}`, "maintenance_info.version", "2.0.0")

	change := own.follow("Change plan").press("Choose large").shows("to version 3.0.0. It has 2.0.0 now").holds("p/replicas", "3", "p/region", "north")
	change.press("Change plan").settled().shows("The change is saved")
	f.lastSent(tb.Update).has("parameters", `{"replicas":3,"region":"north"}`, "maintenance_info.version", "3.0.0")
}

func TestAnUpdateInventsNoValueForARequiredKey(t *testing.T) {
	const ranges = `"ranges":{"type":"array","items":{"type":"string"}`
	plan := func(version string) string {
		return planWithBoth("small", `{"properties":{`+ranges+`,"default":["10/8"]}}}`, `{"required":["ranges"],"properties":{`+ranges+`}}}`, atVersion(version))
	}
	f, b := tenantOn(t, plan("1.0.0"))
	instance := f.instance("small")
	f.as(shared.admin(t)).refresh(tb.WithPlans(plan("2.0.0"))).succeeded()
	refused := b.get(pageOf(instance)).follow("Upgrade").press("Upgrade").is(409).shows("“ranges” in every update")
	f.called(tb.Update, 0)
	refused.follow("Go back").press("Edit").holds("p/ranges", "10/8").press("Save changes").settled().follow("Upgrade").press("Upgrade").settled()
	f.lastSent(tb.Update).has("parameters", `{"ranges":["10/8"]}`, "maintenance_info.version", "2.0.0")
}

func TestWhatIsLeftEmptyIsSentAsItsEmptyValue(t *testing.T) {
	f, b := tenantOn(t, planWith("small", `{"required":["tags","limits"],"properties":{"note":{"type":"string"},
		"tags":{"type":"object","additionalProperties":{"type":"string"}},
		"limits":{"required":["users"],"properties":{"users":{"type":"array","items":{"type":"string"}},"most":{"type":"integer"}}},
		"access":{"required":["ranges"],"properties":{"ranges":{"type":"array","items":{"type":"string"}}}},
		"rules":{"type":"array","items":{"required":["ports"],"properties":{"cidr":{"type":"string"},"ports":{"type":"array","items":{"type":"integer"}}}}}}}`),
		planWith("strict", `{"required":["ranges"],"properties":{"ranges":{"type":"array","minItems":1,"items":{"type":"string"}}}}`))
	form := f.orderForm(b, "small").press("Add a row")
	own := form.press("Create instance", "name", "db", "p/note", "a", "p/access/ranges", "10/8", "p/rules/0/cidr", "x").settled().shows("The instance is ready")
	const required = `"tags":{},"limits":{"users":[]}`
	f.lastSent(tb.Provision).has("parameters", `{"note":"a","access":{"ranges":["10/8"]},"rules":[{"cidr":"x","ports":[]}],`+required+`}`)

	own = own.press("Edit").press("Remove this row").press("Save changes", "p/access/ranges", "", "p/note", "").settled().shows("The change is saved")
	f.lastSent(tb.Update).has("parameters", `{"access":{"ranges":[]},"note":"","rules":[],`+required+`}`)
	again := own.press("Edit").shows("Add a row").holds("p/note", "", "p/access/ranges", "")
	equal(t, "the JSON boxes", again.dom.Find("textarea.json").Length(), 0)
	again.press("Save changes").is(400).shows("Nothing differs")
	equal(t, "the fault", f.orderForm(b, "strict").press("Create instance", "name", "other").is(400).faultAt("p/ranges"), "A value is required")
}

func TestPastedTextArrivesAsItWasMeant(t *testing.T) {
	f, b := tenantOn(t, planWith("small", `{"properties":{"ca_bundle":{"type":"string","description":"In PEM."},"trust":{"type":"string","description":"A PEM block."},
		"sshPublicKey":{"type":"string"},"init":{"type":"string","title":"Start-up script"},"vpc":{"type":"string"},"password":{"type":"string","description":"See the policy."},
		"subnets":{"type":"array","items":{"type":"string"}},"tags":{"type":"object","additionalProperties":{"type":"string"}}}}`))
	form := f.orderForm(b, "small")
	for key, control := range map[string]string{"ca_bundle": "textarea", "trust": "textarea", "sshPublicKey": "textarea", "init": "textarea", "vpc": "input", "password": "[type=password]"} {
		equal(t, key+" has "+control, form.dom.Find(`[name="p/`+key+`"]`).Is(control), true)
	}
	const pem = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"
	form = form.press("Create instance", "name", "db", "p/ca_bundle", strings.ReplaceAll(pem, "\n", "\r\n"), "p/vpc", " vpc-123 ", "p/password", " x ",
		"p/subnets", "a, b", "p/tags", "a=1, b=2", "labels", "a=1, b=2").is(400)
	for _, name := range []string{"p/subnets", "p/tags", "labels"} {
		equal(t, name+" has a fault", form.faultAt(name) != "", true)
	}
	form.press("Create instance", "p/subnets", "", "p/tags", "", "labels", "").settled()
	f.lastSent(tb.Provision).has("parameters.ca_bundle", pem, "parameters.vpc", "vpc-123", "parameters.password", " x ")
}

func TestSeveralNamesAreNotTakenForOne(t *testing.T) {
	f := setup(t)
	b := shared.adminsBrowser(t)
	for field, answer := range map[string]page{
		"tenant":  b.get("plans/"+f.plan["small"]+"/visibilities").press("Let the tenant use it", "tenant", "team-c, team-d"),
		"name":    b.get("add-tenant").press("Add tenant", "name", unique("team")+";team-d"),
		"clients": b.get("add-tenant").press("Add tenant", "name", unique("team"), "clients", unique("client")+", other"),
	} {
		equal(t, "the fault at "+field, strings.Contains(answer.faultAt(field), "several names"), true)
	}
}

func TestAKeyThatOnlyAConditionNamesHasAField(t *testing.T) {
	const private = `{"properties":{"network":{"enum":["private"]},"subnet":{"type":"string"},"ranges":{"type":"array","items":{"type":"string"}}},
		"required":["subnet","ranges"]}`
	conditions := map[string]string{
		"dependencies": `"dependencies":{"network":{"oneOf":[{"properties":{"network":{"enum":["public"]}}},` + private + `]}}`,
		"if":           `"$schema":"http://json-schema.org/draft-07/schema#","allOf":[{"if":{"properties":{"network":{"const":"private"}}},"then":` + private + `}]`,
		"oneOf":        `"oneOf":[{"properties":{"network":{"enum":["public"]}}},` + private + `]`,
	}
	var plans []string
	for id, condition := range conditions {
		plans = append(plans, planWith(id, `{"properties":{"network":{"enum":["public","private"]}},`+condition+`}`))
	}
	f, b := tenantOn(t, plans...)
	for id := range conditions {
		form := f.orderForm(b, id).shows("Only if network is private.").press("Create instance", "name", id, "p/network", `"private"`).is(400)
		own := form.press("Create instance", "p/subnet", "s-1").settled().shows("The instance is ready")
		f.lastSent(tb.Provision).has("parameters", `{"network":"private","subnet":"s-1","ranges":[]}`)
		own.press("Edit").press("Save changes", "p/subnet", "s-2").settled()
		if id != "dependencies" {
			f.lastSent(tb.Update).has("parameters", `{"subnet":"s-2","network":"private","ranges":[]}`)
		}
	}
}

func TestAnEditHidesSecretsAndOffersOnlyWhatCanChange(t *testing.T) {
	const login = `"login":{"properties":{"user":{"type":"string"},"apiKey":{"type":"string"}}}`
	f, b := tenantOn(t, tb.Plan("free"), planWith("nested", `{"properties":{"users":{"type":"object","additionalProperties":{"type":"string","format":"password"}},
		"way":{"oneOf":[{"properties":{"word":{"type":"string","format":"password"}}}]}}}`), planWithBoth("small",
		`{"properties":{"adminPassword":{"type":"string"},"engine":{"type":"string"},"word":{"type":"string","format":"password"},`+login+`}}`,
		`{"properties":{"word":{"type":"string"},`+login+`}}`))
	parameters := fmt.Sprintf(`"parameters":{"adminPassword":"%[1]s-1","engine":"pg","word":"%[1]s-2","login":{"user":"a","apiKey":"%[1]s-3"}}`, tb.Secret)
	form := b.get(pageOf(f.instance("small", parameters))).press("Edit").lacks(tb.Secret, "Other parameters").shows("“adminPassword”, “engine”", "hidden")
	form = form.press("Edit as JSON", "p/login/user", "b").lacks(tb.Secret).press("Edit as a form").lacks(tb.Secret)
	f.broker.Next(tb.Update, tb.Answer{Status: 202, Body: "{}"})
	f.broker.Next(tb.Poll, pollFailed)
	again := form.press("Save changes")
	if again.status == 200 {
		again = again.settled().press("Try again")
	}
	own := again.lacks(tb.Secret).press("Save changes").settled()
	f.lastSent(tb.Update).has("parameters", `{"login":{"user":"b","apiKey":"`+tb.Secret+`-3"}}`)
	own.press("Edit").press("Edit as JSON", "p/word", tb.Secret).lacks(tb.Secret).press("Save changes").settled()
	f.lastSent(tb.Update).has("parameters", `{"word":"`+tb.Secret+`"}`)
	marked := fmt.Sprintf(`"parameters":{"users":{"root":%q},"way":{"word":%[1]q}}`, tb.Secret)
	b.get(pageOf(f.instance("nested", marked))).press("Edit").lacks(tb.Secret).shows("stands for a secret")

	editor := b.get(pageOf(f.instance("free", `"parameters":{"url":"pg://u:`+tb.Secret+`@h"}`))).press("Edit").lacks(tb.Secret)
	damaged := strings.Replace(editor.dom.Find("textarea").Text(), "hidden-secret:", "hidden-secret:x", 1)
	editor.press("Save changes", "p:json", damaged).is(400).shows("Replace all of it")
}

func TestAFormSaysWhenOnlyTheBrokerChecksIt(t *testing.T) {
	f, b := tenantOn(t, planWith("odd", `{"required":["size"],"properties":{"size":{"type":"integer","default":"5"}}}`), planWith("sound", `{"properties":{"size":{"type":"integer","maximum":5}}}`))
	f.orderForm(b, "odd").shows("Only the broker checks these parameters", "default")
	refused := f.orderForm(b, "sound").lacks("Only the broker checks").press("Create instance", "name", "db", "p/size", "6").is(400)
	refused.shows("Leave the check to the broker").press("Create instance", "+overrule-validate", "on").settled().shows("The instance is ready")
	f.lastSent(tb.Provision).has("parameters", `{"size":6}`)
}

func TestAnUnchangedFormRepairsAnUnusableInstance(t *testing.T) {
	f, b := tenantOn(t, planWith("small", `{"properties":{"size":{"type":"integer"}}}`))
	for _, parameters := range []string{`{"size":1}`, "{}"} {
		instance := f.instance("small", `"parameters":`+parameters)
		f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: `{"description":"It broke.","instance_usable":false}`})
		f.patch(instance+"?async=true", `{"parameters":{"size":2}}`).ends("failed")
		b.get(pageOf(instance)).lacks("Create a binding").press("Edit").press("Save changes").settled().shows("The change is saved", "Create a binding")
		f.lastSent(tb.Update).has("parameters", parameters)
		f.get(instance).has("usable", "true")
	}
}
