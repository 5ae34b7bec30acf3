package e2e_test

import (
	"regexp"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// oneOfEach returns the path of an entity of every kind that can be patched.
func (f *fixture) oneOfEach() []string {
	f.t.Helper()
	const labels = `"labels":{"team":["a","b"]}`
	p := f.platform("cloudfoundry", labels)
	instance := f.instance("small", labels, `"parameters":{"size":1}`)
	tenant, _ := f.addTenant(labels, `"quota":{"instances":2}`, `"client_ids":["`+unique("c")+`"]`)
	return []string{
		f.binding(instance, labels), instance, f.show("small", p.id, `"labels":{"organization_guid":["o"]}`), p.path, tenant,
		plans + "/" + f.plan["small"], offerings + "/" + f.all(f.own(offerings), "id")[0], f.brokerPath,
	}
}

func TestAnUnknownFieldIsRefusedWithTheNearestKnownOne(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	for field, nearest := range map[string]string{`"tennant":"a"`: "tenant", `"platform":"p"`: "platform_id", `"lables":{"tenant":["a"]}`: "labels", `"Tenant":"a"`: "tenant"} {
		name, _, _ := strings.Cut(field, ":")
		f.post(visibilities, `{"service_plan_id":%q,%s}`, f.plan["small"], field).fails(400, "BadRequest", name, "is "+nearest+".")
	}
	f.get(f.own(visibilities)).has("num_items", "0")

	instance := f.instance("small", `"labels":{"team":["a","b"]}`)
	f.bind(instance, "", `"parametres":{"role":"read"}`).fails(400, "BadRequest", `"parametres"`, "is parameters.")
	f.called(tb.Bind, 0)
	f.patch(instance, `{"labels":[{"op":"remove","key":"team","value":"a"}]}`).fails(400, "BadRequest", "value", "values")
	f.patch(instance, `{"maintenance_info":{"vesrion":"1.0.0"}}`).fails(400, "BadRequest", "vesrion", "version")
	f.patch(f.brokerPath, `{"credentials":{"basic":{"username":"u","password":"p","pasword":"q"}}}`).fails(400, "BadRequest", "pasword", "password")
	f.get(instance).has("labels.team", `["a","b"]`)
	p := f.platform("kubernetes")
	p.put("/v1/credentials", `{"broker_id":%q,"usernam":"u"}`, f.brokerID).fails(400, "BadRequest", "usernam", "is username.")
	for _, path := range f.oneOfEach() {
		before := f.get(path).body
		f.patch(path, `{"lables":[{"op":"add","key":"k","values":["v"]}]}`).fails(400, "BadRequest", "lables", "is labels.")
		f.patch(path, `{"labels":[],"labels":[]}`).fails(400, "BadRequest", "twice")
		f.do("DELETE", path, `{"dry_run":true}`)
		equal(t, path, f.get(path).body, before)
	}
}

func TestWhatOthersDefineStaysOpen(t *testing.T) {
	f := setup(t)
	const odd = `{"lables":1,"Name":{"parametres":[]}}`
	instance := f.instance("small", `"parameters":`+odd, `"context":`+odd)
	f.binding(instance, `"parameters":`+odd, `"bind_resource":`+odd)
	f.lastSent(tb.Bind).has("parameters", odd, "bind_resource", odd, "context.lables", "1")
	f.patch(f.brokerPath, `{"metadata":%s}`, odd).is(200).has("metadata", odd)
	p := f.platform("kubernetes")
	p.put(p.at(unique("i"))+"?own=1", `{"service_id":"db","plan_id":"small","parametres":1}`).is(201)
	f.lastSent(tb.Provision).has("parametres", "1")
}

func TestWhatWasReadCanBeSentBack(t *testing.T) {
	f := setup(t)
	f.delete(where(visibilities, "service_plan_id eq '%s'", f.plan["large"])).is(200)
	for _, path := range f.oneOfEach() {
		read := f.get(path).is(200)
		f.do("PATCH", path, read.body).succeeded()
		const withoutHistory = `[name,description,labels,platform_id,service_plan_id,client_ids,quota,context,credentials,public_plans]`
		f.get(path).has(withoutHistory, read.str(withoutHistory))
		f.patch(path, `{"id":"another"}`).fails(400, "BadRequest", "id", "cannot be changed")
	}
	f.called(tb.Update, 0)
	f.get(where(visibilities, "service_plan_id eq '%s'", f.plan["large"])).has("num_items", "0")

	// These two numbers are one as floats.
	f.patch(f.brokerPath, `{"metadata":{"n":12345678901234567890}}`).succeeded()
	f.do("PATCH", f.brokerPath, strings.Replace(f.get(f.brokerPath).body, "12345678901234567890", "12345678901234567891", 1)).succeeded()
	f.get(f.brokerPath).has("metadata.n", "12345678901234567891")

	f.patch(plans+"/"+f.plan["small"], `{"description":""}`).fails(400, "BadRequest", "description")
	p := f.platform("kubernetes", `"description":"before"`, `"labels":{"k":["v"]}`)
	f.do("PATCH", p.path, strings.Replace(f.get(p.path).body, `{"k":["v"]}`, "{}", 1)).fails(400, "BadRequest", "labels")
	f.do("PATCH", p.path, strings.Replace(f.get(p.path).body, "before", "after", 1)).is(200).has("description", "after")
}

func TestEveryChangeRefusesAnUnknownParameter(t *testing.T) {
	f := setup(t)
	f.patch(f.brokerPath+"?dry=true", `{"description":"changed"}`).fails(400, "BadRequest", `"dry"`, "dry_run")
	f.get(f.brokerPath).has("description", "")
	agent := f.platform("kubernetes")
	document, _ := described()
	anyID := regexp.MustCompile(`\{\w+\}`)
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			caller := f.client
			if strings.HasPrefix(path, "/v1/credentials") {
				caller = agent.client
			}
			if method != "GET" && strings.HasPrefix(path, "/v1/") && !strings.HasPrefix(path, "/v1/osb/") {
				caller.do(method, anyID.ReplaceAllString(path, "none")+"?preview=true", "").fails(400, "BadRequest", `"preview"`)
			}
		}
	}
}

func TestACreateDropsNoFieldThatOnlyAPatchTakes(t *testing.T) {
	parallel(t)
	f := shared.register(t, sharingCatalog)
	for _, field := range []string{`"shared":true`, `"maintenance_info":{"version":"1.0.0"}`, `"platform_id":"other"`} {
		f.provision("small", "", field).fails(400, "BadRequest", strings.Split(field, `"`)[1])
	}
	f.called(tb.Provision, 0)
}
