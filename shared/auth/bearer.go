package auth

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

	"servicemanager/shared/access"
	"servicemanager/shared/memo"
	"servicemanager/shared/model"
	"servicemanager/shared/settings"
)

// verifiedTokenLife is how long a token that was found valid is accepted without another check of its signature.
const verifiedTokenLife = time.Minute

var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512,
	jose.PS256, jose.PS384, jose.PS512,
	jose.ES256, jose.ES384, jose.ES512,
	jose.EdDSA,
}

// bearer checks bearer tokens.
type bearer struct {
	settings settings.Settings
	keys     *issuerKeys
	// verified remembers the valid tokens by their hashes.
	verified memo.Memo[[sha256.Size]byte, verifiedToken]
}

type verifiedToken struct {
	caller access.Caller
	until  time.Time
}

func (b *bearer) verify(ctx context.Context, raw string) (access.Caller, error) {
	key := sha256.Sum256([]byte(raw))
	if v, ok := b.verified.Get(key); ok && time.Now().Before(v.until) {
		return v.caller, nil
	}
	token, err := b.checkSignature(ctx, raw)
	if err != nil {
		return access.Caller{}, err
	}
	caller, err := b.callerOf(token)
	if err != nil {
		return access.Caller{}, err
	}
	until := time.Now().Add(min(verifiedTokenLife, time.Until(token.Expiry)))
	b.verified.Put(key, verifiedToken{caller: caller, until: until}, memo.Small)
	return caller, nil
}

func (b *bearer) checkSignature(ctx context.Context, raw string) (*oidc.IDToken, error) {
	signed, err := jose.ParseSignedCompact(raw, algorithms)
	if err != nil {
		return nil, unauthorized("The bearer token is not a JWT signed with a public-key algorithm.")
	}
	header := signed.Signatures[0].Header
	issuer, keys, err := b.keys.signerOf(ctx, signed)
	if err != nil {
		return nil, &model.Error{
			Code:        model.Unavailable,
			Description: "The token cannot be checked: its issuer's keys are out of reach.",
			Cause:       err,
		}
	}
	config := &oidc.Config{SkipClientIDCheck: true, SupportedSigningAlgs: []string{header.Algorithm}}
	token, err := oidc.NewVerifier(issuer, &oidc.StaticKeySet{PublicKeys: keys}, config).Verify(ctx, raw)
	if expired, ok := errors.AsType[*oidc.TokenExpiredError](err); ok {
		return nil, unauthorized("The bearer token expired at %s.", expired.Expiry.UTC().Format(time.RFC3339))
	}
	if err != nil {
		reason := model.Clip(strings.TrimPrefix(err.Error(), "oidc: "), 200)
		return nil, unauthorized("The bearer token is not a valid token of the issuer %s (%s).", issuer, reason)
	}
	return token, nil
}

// claims holds a token's claims. It is a map because the name of the tenant's claim is a setting.
type claims map[string]json.RawMessage

func (c claims) text(name string) (text string) {
	// A claim that is not a string counts as absent.
	_ = json.Unmarshal(c[name], &text)
	return text
}

// list reads a claim that is either an array of strings, or one string of words separated by spaces.
func (c claims) list(name string) (list []string) {
	if json.Unmarshal(c[name], &list) != nil {
		return strings.Fields(c.text(name))
	}
	return list
}

func (b *bearer) callerOf(token *oidc.IDToken) (access.Caller, error) {
	var c claims
	if err := token.Claims(&c); err != nil {
		return access.Caller{}, err
	}
	if _, present := c["token_use"]; present && c.text("token_use") != "access" {
		return access.Caller{}, unauthorized("The bearer token is not an access token: its token_use says otherwise.")
	}
	accepted := func(audience string) bool { return slices.Contains(b.settings.Audiences, audience) }
	if !slices.ContainsFunc(token.Audience, accepted) && !accepted(c.text("client_id")) {
		return access.Caller{}, unauthorized(
			"The bearer token is for another audience: neither its aud nor its client_id is accepted here.")
	}
	scopes := slices.Concat(c.list("scope"), c.list("scp"))
	caller := access.Caller{
		Subject: model.Clip(cmp.Or(token.Subject, c.text("client_id")), 1024),
		Admin:   slices.Contains(scopes, b.settings.AdminScope),
		Reader:  slices.Contains(scopes, b.settings.ReadScope),
		Aliases: b.settings.PlatformAliases,
	}
	if slices.Contains(scopes, b.settings.TenantScope) && !caller.Admin {
		caller.Tenant = c.text(b.settings.TenantClaim)
	}
	if model.CheckLength("tenant", caller.Tenant, model.MaxLabelValue) != nil {
		return access.Caller{}, unauthorized(
			"The token's tenant is longer than the limit of %d characters.", model.MaxLabelValue)
	}
	return caller, nil
}
