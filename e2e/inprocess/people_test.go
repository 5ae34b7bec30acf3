package inprocess_test

import (
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// The built-in issuer knows no people, so the rig signs their tokens itself, and adds its key to the issuer's.
var peoplesKey = jose.JSONWebKey{Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), KeyID: "people", Algorithm: "EdDSA"}

func (r *rig) addPeoplesKey(keys *httptest.ResponseRecorder) {
	var set jose.JSONWebKeySet
	r.must(json.NewDecoder(keys.Body).Decode(&set))
	set.Keys = append(set.Keys, peoplesKey.Public())
	r.must(json.NewEncoder(keys.Body).Encode(set))
}

// person returns the authorization of someone with a subject and an email as real issuers give them.
func (r *rig) person(tenant string, n int) string {
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: peoplesKey}, nil)
	r.must(err)
	signed, err := signer.Sign(fmt.Appendf(nil, `{"iss":%q,"aud":"service-manager","exp":%d,"scope":"sm/tenant/%s","sub":"%08d-0000-4000-8000-000000000000","email":"person-%[4]d@example.com"}`,
		r.settings.IssuerURL, time.Now().Truncate(time.Hour).Add(2*time.Hour).Unix(), tenant, n))
	r.must(err)
	token, err := signed.CompactSerialize()
	r.must(err)
	return "Bearer " + token
}
