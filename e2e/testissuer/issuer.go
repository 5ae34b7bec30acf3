// Package testissuer is an OIDC issuer on loopback that signs whatever a test asks for.
package testissuer

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// Issuer is safe for concurrent use.
type Issuer struct {
	*httptest.Server
	// Down makes it answer 503.
	Down     atomic.Bool
	Requests atomic.Int64
	SignOuts atomic.Int64
	// Publish, if set, rewrites the JSON of the key set.
	Publish atomic.Pointer[func(string) string]

	mu   sync.Mutex
	keys []jose.JSONWebKey
	// clients maps the ID of each client to its *Client.
	clients sync.Map
	// people maps each login_hint to its *Person, and grants each code and refresh token to its pendingCode.
	people, grants sync.Map
	// used maps each of those that has been redeemed to its *Person.
	used sync.Map
}

// Start returns an issuer with one key.
func Start() *Issuer {
	i := &Issuer{}
	i.Rotate()
	i.Server = httptest.NewServer(http.HandlerFunc(i.serve))
	return i
}

// Rotate publishes a new key, and signs with it from now on.
func (i *Issuer) Rotate() {
	key := must(rsa.GenerateKey(rand.Reader, 2048))
	i.mu.Lock()
	defer i.mu.Unlock()
	i.keys = append(i.keys, jose.JSONWebKey{Key: key, KeyID: rand.Text(), Algorithm: "RS256", Use: "sig"})
}

// Replace withdraws all keys for a new one with the ID, which may be empty.
func (i *Issuer) Replace(keyID string) {
	i.Rotate()
	i.mu.Lock()
	defer i.mu.Unlock()
	i.keys = i.keys[len(i.keys)-1:]
	i.keys[0].KeyID = keyID
}

func (i *Issuer) serve(w http.ResponseWriter, r *http.Request) {
	i.Requests.Add(1)
	switch {
	case i.Down.Load():
		w.WriteHeader(http.StatusServiceUnavailable)
	case r.URL.Path == "/token" && r.PostFormValue("code")+r.PostFormValue("refresh_token") != "":
		i.servePersonsToken(w, r)
	case r.URL.Path == "/token":
		i.serveToken(w, r)
	case r.URL.Path == "/authorize":
		i.serveSignIn(w, r)
	case r.URL.Path == "/logout":
		i.SignOuts.Add(1)
		http.Redirect(w, r, r.FormValue("post_logout_redirect_uri"), http.StatusFound)
	case r.URL.Path == "/revoke":
		i.serveRevocation(w, r)
	case r.URL.Path == "/keys":
		i.serveKeys(w)
	default:
		_, _ = fmt.Fprintf(w, `{"issuer":"%[1]s","jwks_uri":"%[1]s/keys","token_endpoint":"%[1]s/token",`+
			`"revocation_endpoint":"%[1]s/revoke",`+
			`"authorization_endpoint":"%[1]s/authorize","end_session_endpoint":"%[1]s/logout"}`, i.URL)
	}
}

func (i *Issuer) serveKeys(w http.ResponseWriter) {
	i.mu.Lock()
	defer i.mu.Unlock()
	var set jose.JSONWebKeySet
	for _, key := range i.keys {
		set.Keys = append(set.Keys, key.Public())
	}
	text := string(must(json.Marshal(set)))
	if rewrite := i.Publish.Load(); rewrite != nil {
		text = (*rewrite)(text)
	}
	_, _ = fmt.Fprint(w, text)
}

// Token signs a valid token for the default audience. The claims, a JSON object, add to that or replace it.
func (i *Issuer) Token(claims string) string {
	var all map[string]json.RawMessage
	standard := fmt.Sprintf(`{"iss":%q,"sub":"someone","aud":"service-manager","exp":%d}`,
		i.URL, time.Now().Add(24*time.Hour).Unix())
	for _, text := range []string{standard, claims} {
		must(0, json.Unmarshal([]byte(text), &all))
	}
	i.mu.Lock()
	key := i.keys[len(i.keys)-1]
	i.mu.Unlock()
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: key}, nil))
	return must(must(signer.Sign(must(json.Marshal(all)))).CompactSerialize())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
