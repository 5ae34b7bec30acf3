package e2e_test

import (
	"fmt"
	"testing"

	"servicemanager/cmd/smlocal/server"
)

func TestAnIDTokenIsNoAccessToken(t *testing.T) {
	parallel(t)
	for _, claims := range []string{`"typ":"ID"`, `"typ":"Refresh"`, `"at_hash":"x"`, `"tid":"t","ver":"2.0"`} {
		shared.bearer(t, `{"scope":"sm/admin",%s}`, claims).get(whoami).fails(401, "Unauthorized", "not an access token")
	}
	for _, claims := range []string{`"typ":"Bearer","nonce":"n"`, `"tid":"t","ver":"2.0","azp":"c"`, `"tid":"t","ver":"1.0","appid":"c"`} {
		shared.bearer(t, `{"scope":"sm/admin",%s}`, claims).get(whoami).has("role", "admin")
	}
}

func TestRevokeOldEndsAPlatformsPasswordAtOnce(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	f.patch(p.path+"?revoke_old=true", `{}`).fails(400, "BadRequest", "regenerateCredentials")
	renewed := f.patch(p.path+"?regenerateCredentials=true", `{}`).is(200)
	if renewed.str("old_credentials_end_at") == "" {
		t.Errorf("want the end of the old credentials in %v", renewed)
	}
	p.get(platforms).is(200)
	latest := f.patch(p.path+"?regenerateCredentials=true&revoke_old=true", `{}`).is(200).has("old_credentials_end_at", "")
	p.get(platforms).is(401)
	f.loggedIn(renewed).get(platforms).is(401)
	f.loggedIn(latest).get(platforms).is(200)
}

func TestASignInClientIsNoTenant(t *testing.T) {
	s := private(t, "names tenants as the stack's pool does", func(o *server.Options) { o.TenantClaim = "client_id" })
	s.bearer(t, `{"sub":"a-person","client_id":"sign-in","cognito:groups":["sm/tenant"]}`).get(whoami).has("role", "none", "tenant", "")
	s.bearer(t, `{"sub":"a-person","client_id":"sign-in","cognito:groups":["sm/tenant","sm/tenant/a"]}`).get(whoami).has("tenant", "a")
	s.bearer(t, `{"sub":"a-program","client_id":"a-program","scope":"sm/tenant"}`).get(whoami).has("tenant", "a-program")
}

func TestARemovedClientHasNoRole(t *testing.T) {
	f := setup(t)
	// No function has looked these clients up before, so none answers from what it remembers.
	removed, ofDeleted, released, relisted := unique("client"), unique("client"), unique("client"), unique("client")
	record, _ := f.addTenant(fmt.Sprintf(`"client_ids":[%q,%q,%q]`, removed, released, relisted))
	deleted, _ := f.addTenant(fmt.Sprintf(`"client_ids":[%q]`, ofDeleted))
	f.patch(record, `{"client_ids":[]}`).is(200)
	f.delete(deleted).is(200)
	name := f.patch(record, `{"client_ids":[%q]}`, relisted).is(200).str("name")
	as := func(id string) client {
		return shared.bearer(t, `{"client_id":%q,"scope":"sm/tenant","tenant":"claimed"}`, id)
	}
	as(removed).get(instances).fails(403, "Forbidden", "removed")
	as(ofDeleted).get(instances).fails(403, "Forbidden", "removed")
	as(relisted).get(whoami).has("tenant", name)
	f.delete("/v1/removed_clients?client_id=" + released).is(200)
	as(released).get(whoami).has("tenant", "claimed")
}
