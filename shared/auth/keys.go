package auth

import (
	"context"
	"crypto"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
)

const (
	// keysLife is how long a key that the issuer has withdrawn may still be trusted.
	keysLife = time.Hour
	// keysLifeAfterFailure is how long the last good keys are used after a failed fetch, before another is tried.
	keysLifeAfterFailure = time.Minute
	// fetchGap is the least time between two fetches, so that forged tokens cannot flood the issuer.
	fetchGap     = 200 * time.Millisecond
	fetchTimeout = 5 * time.Second
)

// issuerKeys caches an issuer's keys. go-oidc's own cache never drops a key,
// fetches in a goroutine that outlives the request, and reports an issuer that
// is down as a bad signature.
type issuerKeys struct {
	url    string
	client *http.Client

	latest   atomic.Pointer[keySet]
	fetching sync.Mutex
}

// keySet holds the last good keys, and the outcome of the last attempt to fetch them.
type keySet struct {
	issuer   string
	tokenURL string
	keys     []jose.JSONWebKey
	// staleAt is when the keys must be fetched again.
	staleAt time.Time
	triedAt time.Time
	err     error
}

// signerOf returns the key that has signed a token, as a list that is empty if none has.
func (s *keySet) signerOf(token *jose.JSONWebSignature) []crypto.PublicKey {
	keyID := token.Signatures[0].Header.KeyID
	for _, key := range s.keys {
		if keyID != "" && key.KeyID != keyID {
			continue
		}
		if _, err := token.Verify(key.Key); err == nil {
			return []crypto.PublicKey{key.Key}
		}
	}
	return nil
}

// signerOf returns the issuer's name, and its key that has signed the token, if there is one. The cached
// keys never refuse a token by themselves, because the issuer may have a new key, even under an old ID.
func (k *issuerKeys) signerOf(ctx context.Context, token *jose.JSONWebSignature) (string, []crypto.PublicKey, error) {
	asked := time.Now()
	if cached := k.latest.Load(); cached != nil && asked.Before(cached.staleAt) {
		if signer := cached.signerOf(token); signer != nil {
			return cached.issuer, signer, nil
		}
	}
	set := k.refresh(ctx, asked)
	if signer := set.signerOf(token); signer != nil {
		return set.issuer, signer, nil
	}
	return set.issuer, nil, set.err
}

// refresh fetches the keys, unless another request began a fetch after this one
// asked. So all the requests that are waiting when a fetch begins share its result.
func (k *issuerKeys) refresh(ctx context.Context, asked time.Time) *keySet {
	k.fetching.Lock()
	defer k.fetching.Unlock()
	var next keySet
	if last := k.latest.Load(); last != nil {
		if last.triedAt.After(asked) {
			return last
		}
		time.Sleep(time.Until(last.triedAt.Add(fetchGap)))
		next = *last
	}
	next.triedAt = time.Now()
	// Others share this fetch, so it must not end with the request that happens to make it.
	discovery, keys, err := k.fetch(context.WithoutCancel(ctx))
	next.err = err
	if err != nil {
		next.staleAt = time.Now().Add(keysLifeAfterFailure)
	} else {
		next.issuer = discovery.Issuer
		next.tokenURL = discovery.TokenURL
		next.keys = keys
		next.staleAt = time.Now().Add(keysLife)
	}
	k.latest.Store(&next)
	return &next
}

// discoveryDocument is the part of an issuer's OpenID configuration that we use.
type discoveryDocument = struct {
	Issuer   string `json:"issuer"`
	KeysURL  string `json:"jwks_uri"`
	TokenURL string `json:"token_endpoint"`
}

func (k *issuerKeys) fetch(ctx context.Context) (discovery discoveryDocument, keys []jose.JSONWebKey, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	discoveryURL := strings.TrimRight(k.url, "/") + "/.well-known/openid-configuration"
	discovery, err = getJSON[discoveryDocument](ctx, k.client, discoveryURL)
	if err != nil {
		return discovery, nil, err
	}
	set, err := getJSON[struct{ Keys []json.RawMessage }](ctx, k.client, discovery.KeysURL)
	if err != nil {
		return discovery, nil, err
	}
	for _, raw := range set.Keys {
		// One key of a kind that we do not know must not spoil the rest.
		if key, ok := signingKey(raw); ok {
			keys = append(keys, key)
		}
	}
	if discovery.Issuer == "" || keys == nil {
		return discovery, nil, errors.New("the issuer publishes no name or no signing key")
	}
	return discovery, keys, nil
}

func getJSON[T any](ctx context.Context, client *http.Client, url string) (document T, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return document, err
	}
	response, err := client.Do(request)
	if err != nil {
		return document, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return document, fmt.Errorf("GET %s: %s", url, response.Status)
	}
	err = json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&document)
	return document, err
}
