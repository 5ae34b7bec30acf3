package e2e_test

import (
	"context"
	"encoding/base64"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"servicemanager/cmd/smlocal/server"
	"servicemanager/e2e/testissuer"
	"servicemanager/shared/table"
	"servicemanager/shared/table/tabletest"
)

func TestBearerTokens(t *testing.T) {
	parallel(t)
	try := func(claims string) reply {
		return shared.bearer(t, `{"scope":"sm/admin",%s}`, claims).get(platforms + "?max_items=0")
	}
	try(`"aud":["other","service-manager"]`).is(200)
	try(`"aud":null,"client_id":"service-manager","token_use":"access"`).is(200) // as Cognito issues them
	try(`"scope":null,"scp":"a sm/admin"`).is(200)
	try(`"scope":["sm/admin"]`).is(200)
	try(`"scope":"sm/administrator"`).fails(403, "Forbidden", "scope")
	try(`"scope":"sm/tenant"`).fails(403, "Forbidden", "without a tenant")
	try(`"aud":"other"`).fails(401, "Unauthorized", "audience")
	try(`"token_use":"id"`).fails(401, "Unauthorized", "token_use")
	try(`"exp":1600000000`).fails(401, "Unauthorized", "expired")
	try(`"nbf":9999999999`).fails(401, "Unauthorized", "nbf")
	try(`"iss":"https://other.example.com"`).fails(401, "Unauthorized", "issuer")

	anonymous := shared.anonymous(t)
	parts := strings.Split(shared.issuer.Token(`{"scope":"sm/read"}`), ".")
	elevated := strings.Split(shared.issuer.Token(`{"scope":"sm/admin"}`), ".")[1]
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`))
	anonymous.with("Authorization", "Bearer "+parts[0]+"."+elevated+"."+parts[2]).get(platforms).fails(401, "Unauthorized", "signature")
	anonymous.with("Authorization", "Bearer "+unsigned+"."+elevated+".").get(platforms).fails(401, "Unauthorized")
	anonymous.basic("nobody", "nothing").get(platforms).fails(401, "Unauthorized", "password")
	anonymous.get(platforms).fails(401, "Unauthorized", "Authorization header")
}

func TestTheIssuerRotatesItsKey(t *testing.T) {
	parallel(t)
	before := shared.admin(t)
	before.get(platforms + "?max_items=0").is(200)
	shared.issuer.Rotate()
	shared.admin(t).get(platforms + "?max_items=0").is(200)
	before.get(platforms + "?max_items=0").is(200)
}

func TestAnIssuerThatIsDownGives503(t *testing.T) {
	issuer := testissuer.Start()
	t.Cleanup(issuer.Close)
	s := private(t, "takes the issuer down", func(o *server.Options) { o.IssuerURL = issuer.URL })
	s.issuer = issuer
	issuer.Down.Store(true)
	s.admin(t).get(platforms).fails(503, "ServiceUnavailable", "issuer")
	issuer.Down.Store(false)
	s.admin(t).get(platforms).is(200)

	issuer.Down.Store(true)
	fetches := issuer.Requests.Load()
	s.tenant(t, "new").get(instances).is(200)
	equal(t, "requests to the issuer for a known key", issuer.Requests.Load(), fetches)
	issuer.Rotate()
	s.admin(t).get(platforms).fails(503, "ServiceUnavailable")
}

// Some issuers give their keys no IDs, or keep one ID for whichever key is current.
func TestTheIssuerReplacesAKeyUnderItsID(t *testing.T) {
	for name, keyID := range map[string]string{"without IDs": "", "with one ID": "current"} {
		t.Run(name, func(t *testing.T) {
			issuer := testissuer.Start()
			t.Cleanup(issuer.Close)
			s := private(t, "has an issuer of its own", func(o *server.Options) { o.IssuerURL = issuer.URL })
			s.issuer = issuer
			for range 2 {
				issuer.Replace(keyID)
				s.admin(t).get(platforms).is(200)
			}
		})
	}
}

func TestALoginIsCachedWhileAnotherRequestLooksItUp(t *testing.T) {
	var armed atomic.Bool
	lookingUp, cached := make(chan struct{}), make(chan struct{})
	s := spied(t, func(_ context.Context, call tabletest.Call, do func() ([]table.Item, error)) ([]table.Item, error) {
		if len(call.Keys) == 1 && strings.HasPrefix(call.Keys[0].Partition, "login/") && armed.Swap(false) {
			close(lookingUp)
			<-cached
		}
		return do()
	})
	p := s.register(t, usualCatalog).platform("kubernetes")
	armed.Store(true)
	for _, r := range together(
		func() reply { return p.get(p.osb + "/catalog") },
		func() reply {
			defer close(cached)
			<-lookingUp
			return p.get(p.osb + "/catalog")
		},
	) {
		r.is(200)
	}
}

func TestTheFirstRequestsOfAPlatformAtOnce(t *testing.T) {
	parallel(t)
	racing(t, func(t *testing.T, s *system) {
		f := s.register(t, usualCatalog)
		for range 2 * rounds() {
			p := f.platform("kubernetes")
			username, _, _ := (&http.Request{Header: p.header}).BasicAuth()
			right := func() reply { return p.get(p.osb + "/catalog") }
			wrong := func() reply { return p.basic(username, "wrong").get(p.osb + "/catalog") }
			replies := together(wrong, wrong, right, right, right, right, right, right)
			for _, r := range replies[:2] {
				r.is(401)
			}
			for _, r := range replies[2:] {
				r.is(200)
			}
		}
	})
}
