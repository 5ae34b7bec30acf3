package e2e_test

import "testing"

func TestAPatchWidensAnAudienceOnlyByForce(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	cf, stranger := f.platform("cloudfoundry"), shared.tenant(t, unique("stranger"))
	ofTenant := f.show("small", "service-manager", `"labels":{"tenant":["a"]}`)
	ofOrganization := f.show("large", cf.id, `"labels":{"organization_guid":["o"]}`)
	ofPlatform := f.show("async", cf.id)
	for _, c := range []struct{ path, patch string }{
		{ofTenant, `"labels":[{"op":"remove","key":"tenant","values":["a"]}]`},
		{ofTenant, `"labels":[{"op":"remove","key":"tenant"}]`},
		{ofTenant, `"platform_id":null`},
		{ofOrganization, `"labels":[{"op":"remove_values","key":"organization_guid","values":["o"]}]`},
		{ofPlatform, `"platform_id":null`},
		{ofPlatform, `"platform_id":"service-manager"`},
	} {
		f.patch(c.path, "{%s}", c.patch).fails(409, "Conflict", "delete the visibility", "force=true")
	}
	f.patch(cf.path, `{"type":"cloudfondry"}`).fails(409, "Conflict", "force=true")
	sameSet(t, "a stranger's plans", stranger.all(f.own(plans), "name"))
	cf.create(cf.at(unique("i")), "large", `"organization_guid":"another"`).is(400)

	f.patch(ofTenant, `{"labels":[{"op":"set","key":"tenant","values":["b"]}]}`).is(200)
	f.patch(ofTenant+"?force=true", `{"labels":[{"op":"remove","key":"tenant"}]}`).is(200)
	sameSet(t, "a stranger's plans", stranger.all(f.own(plans), "name"), "small")
}

func TestAnEmptyAudienceIsNotEveryone(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	own := f.show("large", f.platform("kubernetes").id)
	for _, field := range []string{
		`"platform_id":""`, `"platform_id":" "`, `"tenant":""`, `"platform_id":"service-manager","labels":{}`,
		`"platform_id":"service-manager","labels":{"tenant":[]}`, `"platform_id":"service-manager","labels":{"tenant":[""]}`,
		`"platform_id":"service-manager","labels":{"tenant":null}`, `"platform_id":"service-manager","labels":null`,
	} {
		f.post(visibilities, `{"service_plan_id":%q,%s}`, f.plan["small"], field).is(400)
	}
	f.patch(own+"?force=true", `{"platform_id":""}`).fails(400, "BadRequest", "platform_id")
	sameSet(t, "a stranger's plans", shared.tenant(t, unique("stranger")).all(f.own(plans), "name"))
	f.post(visibilities, `{"service_plan_id":%q,"platform_id":null}`, f.plan["small"]).is(201)
}

func TestALabelLikeAnAudiencesLimitsItOrIsRefused(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	cf, k8s := f.platform("cloudfoundry"), f.platform("kubernetes")
	for platformID, keys := range map[string][]string{
		`"` + cf.id + `"`:   {"organisation_guid", "organization_id", "org_guid", "Organization_GUID", "organization", "cf_org", "tenant"},
		`"` + k8s.id + `"`:  {"organization_guid", "tenant"},
		`"service-manager"`: {"tenants", "tennant", "Tenant", "tenant_id", "allowed_tenants", "organization_guid"},
		`null`:              {"tenant", "organization_guid"},
	} {
		for _, key := range keys {
			f.post(visibilities, `{"service_plan_id":%q,"platform_id":%s,"labels":{%q:["a"]}}`, f.plan["small"], platformID, key).fails(400, "BadRequest", key)
		}
	}
	f.get(f.own(visibilities)).has("num_items", "0")
	noted := f.show("small", cf.id, `"labels":{"team":["a"],"origin":["b"],"optimization":["c"],"organization_guid":["o"]}`)
	f.patch(noted, `{"labels":[{"op":"add","key":"organisation_guid","values":["p"]}]}`).fails(400, "BadRequest", "organization_guid")
	f.patch(noted, `{"platform_id":%q}`, k8s.id).fails(400, "BadRequest", "organization_guid")
}
