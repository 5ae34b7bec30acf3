package e2e_test

import (
	"net/url"
	"strings"
	"testing"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/shared/settings"
)

// Each shape has the claims that its issuer's documentation gives for an access token. ROLE stands for the value under test.
func TestTheTokensOfEachIssuer(t *testing.T) {
	parallel(t)
	for name, shape := range map[string]string{
		"a person in Cognito":                           `"aud":null,"client_id":"service-manager","token_use":"access","scope":"openid email","username":"u","cognito:groups":["staff","ROLE"]`,
		"a realm role in Keycloak":                      `"aud":["service-manager","account"],"azp":"cli","typ":"Bearer","scope":"profile email","realm_access":{"roles":["offline_access","ROLE"]}`,
		"a role of a Keycloak client whose ID has dots": `"azp":"cli","resource_access":{"account":{"roles":["sm/admin"]},"sm.example.com":{"roles":["ROLE"]}}`,
		"a person in Entra ID":                          `"ver":"2.0","azp":"cli","oid":"o","tid":"t","scp":"access_as_user","roles":["ROLE"]`,
		"an application in Entra ID":                    `"ver":"2.0","azp":"daemon","oid":"o","tid":"t","roles":["ROLE"]`,
		"a person in Okta":                              `"ver":1,"cid":"cli","uid":"u","scp":["openid"],"groups":["Everyone","ROLE"]`,
		"a person in Auth0":                             `"azp":"cli","scope":"openid","https://example.com/roles":["ROLE"]`,
		"a scope":                                       `"scope":"openid ROLE"`,
		"a lone string":                                 `"groups":"ROLE"`,
		"an object, as Zitadel writes it":               `"groups":{"ROLE":{"1":"corp.example"}}`,
		"an array with other things in it":              `"groups":[7,null,{"a":1},"ROLE"]`,
	} {
		for value, want := range map[string][]string{
			"sm/admin":         {"role", "admin", "tenant", ""},
			"sm/read":          {"role", "reader", "tenant", ""},
			"sm/tenant/team-a": {"role", "tenant", "tenant", "team-a"},
			"sm/administrator": {"role", "none", "tenant", ""},
		} {
			t.Run(name+" with "+value, func(t *testing.T) {
				c := shared.bearer(t, `{"sub":"the-subject",%s}`, strings.ReplaceAll(shape, "ROLE", value))
				c.get(whoami).is(200).has("subject", "the-subject").has(want...)
			})
		}
	}
}

func TestValuesThatGiveNoRole(t *testing.T) {
	parallel(t)
	for _, claims := range []string{
		`"groups":["sm/tenant/"]`, `"groups":["sm/tenants/a"]`, `"groups":["x/sm/tenant/a"]`, `"groups":["SM/ADMIN"]`, `"groups":["my sm/admin"]`,
		`"groups":{"sm/admin":false,"sm/read":null,"corp":{"sm/admin":true}}`, `"groups":[["sm/admin"]]`, `"realm_access":["sm/admin"]`, `"realm_access":"sm/admin"`, `"realm_access":null`,
		`"other":["sm/admin"]`, `"tenant":"a"`, `"scope":"sm/tenant","tenant":7`, `"scope":"sm/tenant","tenant":[""]`,
	} {
		c := shared.bearer(t, "{%s}", claims)
		c.get(whoami).is(200).has("role", "none").mentions("advice", `"realm_access.roles"`, `"sm/admin"`)
		c.get(instances).fails(403, "Forbidden")
	}
}

func TestOnlyTheNamedClaimsGiveRoles(t *testing.T) {
	s := private(t, "has other claims", func(o *server.Options) {
		noError(t, settings.Read(o.Settings.Variables("loopback"), func(name string) string {
			return map[string]string{"SM_ISSUER_URL": shared.issuer.URL, "SM_ROLES_CLAIM": "scope,scp", "SM_TENANT_CLAIM": "https://example.com/app.org.name"}[name]
		}))
	})
	s.bearer(t, `{"groups":["sm/admin"],"roles":["sm/admin"]}`).get(platforms).fails(403, "Forbidden", `claims "scope", "scp" were`)
	s.bearer(t, `{"scp":["sm/admin"]}`).get(platforms).is(200)
	for _, claim := range []string{
		`"https://example.com/app.org.name":"a b"`, `"https://example.com/app":{"org":{"name":"a b"}}`,
		`"https://example.com/app.org":{"other":1},"https://example.com/app":{"org.name":["a b"]}`,
	} {
		s.bearer(t, `{"scope":"sm/tenant",%s}`, claim).get(whoami).has("tenant", "a b")
	}
}

func TestARefusalNamesTheClaimsAndTheValues(t *testing.T) {
	f := setup(t)
	tenant, reader := shared.tenant(t, unique("tenant")), shared.bearer(t, `{"scope":"sm/read"}`)
	instance := f.as(tenant).instance("small")
	const claims = `"scope", "scp", "cognito:groups"`
	tenant.get(platforms).fails(403, "Forbidden", claims, `for "sm/admin", or "sm/read".`)
	tenant.delete(instance+"?force=true").fails(403, "Forbidden", claims, `for "sm/admin".`)
	reader.post(instances, "{}").fails(403, "Forbidden", claims, `"sm/admin", or "sm/tenant/<name>"`, `"sm/tenant" together with the tenant's name in the claim "tenant"`)
	shared.bearer(t, `{"scope":"sm/read sm/tenant/x"}`).get(instance+"/parameters").fails(403, "Forbidden", claims, `for "sm/admin".`)
	p := f.platform("kubernetes")
	p.get(whoami).is(200).has("subject", p.id, "role", "platform")
	if refusal := p.get(operations).is(403); strings.Contains(refusal.body, "claim") {
		t.Errorf("a platform has no claims: %v", refusal)
	}
}

func TestATokenWithSeveralTenantsMustChooseOne(t *testing.T) {
	f := setup(t)
	a, b := unique("a"), unique("b, Zürich 100%")
	for name, c := range map[string]client{
		"in its groups":      shared.bearer(t, `{"groups":["sm/tenant/%s","sm/tenant/%s"]}`, b, a),
		"in an array":        shared.bearer(t, `{"scope":"sm/tenant","tenant":[%q,%q]}`, a, b),
		"in one of each way": shared.bearer(t, `{"scope":"sm/tenant","tenant":%q,"roles":["sm/tenant/%s"]}`, a, b),
	} {
		t.Run(name, func(t *testing.T) {
			c := c.in(t)
			c.get(whoami).is(200).has("role", "none", "tenant", "", "tenants.0", a, "tenants.1", b).mentions("advice", tenantHeader)
			c.get(instances).fails(403, "Forbidden", tenantHeader, a, b)
			f.as(c).provision("small", "").fails(403, "Forbidden", tenantHeader)
			for _, wrong := range []string{"other", strings.ToUpper(a), a + "," + a} {
				c.with(tenantHeader, wrong).get(whoami).fails(403, "Forbidden", "sm/tenant/"+wrong, a)
			}
			asA, asB := c.with(tenantHeader, a), c.with(tenantHeader, url.PathEscape(b))
			instance := f.as(asB).instance("small")
			asB.get(instance).has("labels.tenant.0", b)
			asA.get(whoami).has("role", "tenant", "tenant", a)
			asA.get(instance).fails(404, "NotFound")
		})
	}
	shared.bearer(t, `{"scope":"sm/tenant sm/tenant/a","tenant":"a","groups":["sm/tenant/a"]}`).get(whoami).has("tenant", "a")
	shared.tenant(t, a).with(tenantHeader, "other").get(instances).fails(403, "Forbidden", a)
	f.with(tenantHeader, a).get(instances).fails(403, "Forbidden", "names no tenant")
	shared.bearer(t, `{"groups":["sm/tenant/%s"]}`, strings.Repeat("x", 256)).get(whoami).fails(401, "Unauthorized", "255")

	reader := shared.bearer(t, `{"scope":"sm/read sm/tenant/a sm/tenant/b"}`)
	reader.get(f.brokerPath).is(200)
	f.as(reader).provision("small", "").fails(403, "Forbidden", tenantHeader)
	reader.with(tenantHeader, "b").get(whoami).has("role", "reader", "tenant", "b")
	admin := shared.bearer(t, `{"scope":"sm/admin sm/tenant/a sm/tenant/b"}`)
	admin.get(whoami).has("role", "admin", "tenant", "", "tenants", `["a","b"]`)
	admin.with(tenantHeader, "b").get(platforms).fails(403, "Forbidden", "act as a tenant")
}
