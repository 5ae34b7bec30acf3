// Package issuer is a small OIDC issuer for a developer's machine: discovery,
// keys, the client-credentials grant, and a sign-in page for the console.
package issuer

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"servicemanager/shared/settings"
)

const (
	// ClientID is the main client. Whoever has its secret may ask for any scope and tenant.
	ClientID = "smlocal"
	// furtherClient begins the IDs of any number of further clients, which have the same secret. They are for
	// trying a tenant's client_ids, so their tokens have no audience, and by default the tenant scope.
	furtherClient = ClientID + "-"
	// TokenLife can be long, because the tokens are good only for a server on loopback.
	TokenLife = 7 * 24 * time.Hour
)

// Issuer issues the tokens that its settings accept.
type Issuer struct {
	settings settings.Settings
	secret   string
	key      jose.JSONWebKey
	// people is nil until AdmitConsole is called.
	people *people
}

// New returns the issuer at the settings' IssuerURL. Its signing key is derived from the seed.
func New(s settings.Settings, secret string, seed []byte) (*Issuer, error) {
	key, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), seed)
	if err != nil {
		return nil, err
	}
	public, err := key.PublicKey.Bytes()
	id := sha256.Sum256(public)
	signingKey := jose.JSONWebKey{
		Key:       key,
		KeyID:     hex.EncodeToString(id[:8]),
		Algorithm: string(jose.ES256),
		Use:       "sig",
	}
	return &Issuer{settings: s, secret: secret, key: signingKey}, err
}

// Token signs a token with scopes, separated by spaces, and optionally a tenant.
func (i *Issuer) Token(scope, tenant string) (string, error) {
	return i.tokenFor(ClientID, holder{subject: cmp.Or(tenant, ClientID), scope: scope, tenant: tenant}, TokenLife)
}

// holder is whom a token is for.
type holder struct{ subject, scope, tenant string }

func (i *Issuer) tokenFor(client string, h holder, life time.Duration) (string, error) {
	options := (&jose.SignerOptions{}).WithType("JWT")
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: i.key}, options)
	if err != nil {
		return "", err
	}
	standard := jwt.Claims{
		Issuer:   i.settings.IssuerURL,
		Subject:  h.subject,
		IssuedAt: jwt.NewNumericDate(time.Now()),
		Expiry:   jwt.NewNumericDate(time.Now().Add(life)),
	}
	// These claims are a map and not a struct, because settings name them.
	own := map[string]any{i.settings.RolesClaims[0]: h.scope}
	if h.tenant != "" {
		own[i.settings.TenantClaim] = h.tenant
	}
	if client == ClientID {
		standard.Audience = i.settings.Audiences[:1]
	} else {
		own["client_id"] = client
	}
	return jwt.Signed(signer).Claims(standard).Claims(own).Serialize()
}

// Handler serves the routes below the issuer's URL, whose path the caller strips.
func (i *Issuer) Handler() http.Handler {
	mux := http.NewServeMux()
	base := i.settings.IssuerURL
	configuration := discovery{
		Issuer:     base,
		TokenURL:   base + "/token",
		KeysURL:    base + "/keys",
		Grants:     []string{"client_credentials"},
		Algorithms: []string{i.key.Algorithm},
	}
	if i.people != nil {
		configuration.SignInURL = base + "/authorize"
		configuration.RevocationURL = base + "/revoke"
		configuration.Grants = append(configuration.Grants, "authorization_code", "refresh_token")
		mux.HandleFunc("POST /revoke", i.serveRevocation)
		mux.HandleFunc("GET /authorize", i.serveSignIn)
		mux.HandleFunc("POST /authorize", i.serveSignIn)
	}
	mux.HandleFunc("GET /.well-known/openid-configuration", func(w http.ResponseWriter, _ *http.Request) {
		write(w, http.StatusOK, configuration)
	})
	mux.HandleFunc("GET /keys", func(w http.ResponseWriter, _ *http.Request) {
		write(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{i.key.Public()}})
	})
	mux.HandleFunc("POST /token", i.serveToken)
	return mux
}

type discovery struct {
	Issuer        string   `json:"issuer"`
	SignInURL     string   `json:"authorization_endpoint,omitempty"`
	TokenURL      string   `json:"token_endpoint"`
	RevocationURL string   `json:"revocation_endpoint,omitempty"`
	KeysURL       string   `json:"jwks_uri"`
	Grants        []string `json:"grant_types_supported"`
	Algorithms    []string `json:"id_token_signing_alg_values_supported"`
}

type refusal struct {
	Error       string `json:"error"`
	Description string `json:"error_description"`
}

type grant struct {
	Token        string `json:"access_token"`
	Type         string `json:"token_type"`
	Scope        string `json:"scope"`
	ExpiresIn    int    `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
}

func (i *Issuer) serveToken(w http.ResponseWriter, r *http.Request) {
	if i.people != nil && r.PostFormValue("grant_type") == "authorization_code" {
		i.serveCodeGrant(w, r)
		return
	}
	if i.people != nil && r.PostFormValue("grant_type") == "refresh_token" {
		i.serveRenewal(w, r.PostFormValue("refresh_token"))
		return
	}
	id, secret := clientCredentials(r)
	isFurther := strings.HasPrefix(id, furtherClient)
	scope := cmp.Or(r.FormValue("scope"), i.settings.AdminScope)
	if isFurther {
		scope = cmp.Or(r.FormValue("scope"), i.settings.TenantScope)
	}
	if r.FormValue("grant_type") != "client_credentials" {
		write(w, http.StatusBadRequest, refusal{"unsupported_grant_type", "A program's grant is client_credentials."})
		return
	}
	if (id != ClientID && !isFurther) || subtle.ConstantTimeCompare([]byte(secret), []byte(i.secret)) != 1 {
		write(w, http.StatusUnauthorized, refusal{"invalid_client", "The client's ID or its secret is wrong. " +
			"The ID is " + ClientID + " or begins with " + furtherClient + ". The secret is in the data directory."})
		return
	}
	tenant := r.FormValue("tenant")
	i.grant(w, id, holder{subject: cmp.Or(tenant, id), scope: scope, tenant: tenant}, "")
}

// grant gives a token a short life if it comes with a refresh token, because only that can be revoked.
func (i *Issuer) grant(w http.ResponseWriter, client string, h holder, refreshToken string) {
	life := TokenLife
	if refreshToken != "" {
		life = personsTokenLife
	}
	token, err := i.tokenFor(client, h, life)
	if err != nil {
		write(w, http.StatusInternalServerError, refusal{"server_error", err.Error()})
		return
	}
	write(w, http.StatusOK, grant{
		Token:        token,
		Type:         "Bearer",
		Scope:        h.scope,
		ExpiresIn:    int(life.Seconds()),
		RefreshToken: refreshToken,
	})
}

// clientCredentials reads the client's ID and secret from basic authentication, or else from the form.
func clientCredentials(r *http.Request) (id, secret string) {
	id, secret, basic := r.BasicAuth()
	if !basic {
		return r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	// OAuth has clients escape the secret. One that cannot be unescaped becomes "", which is refused.
	secret, _ = url.QueryUnescape(secret)
	return id, secret
}

func write[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	// Writing fails only if the client has gone, and then there is nobody to tell.
	_ = json.NewEncoder(w).Encode(body)
}
