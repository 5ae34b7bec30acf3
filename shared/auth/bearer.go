package auth

import (
	"context"
	"crypto/sha256"
	"errors"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"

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
	settings *settings.Settings
	keys     *issuerKeys
	// verified remembers the valid tokens by their hashes.
	verified memo.Memo[[sha256.Size]byte, verifiedToken]
}

type verifiedToken struct {
	rights rights
	until  time.Time
}

// verify checks all but the token's audience, because a tenant's record can stand in for that.
func (b *bearer) verify(ctx context.Context, raw string) (rights, error) {
	key := sha256.Sum256([]byte(raw))
	if v, ok := b.verified.Get(key); ok && time.Now().Before(v.until) {
		return v.rights, nil
	}
	token, err := b.checkSignature(ctx, raw)
	if err != nil {
		return rights{}, err
	}
	r, err := b.rightsOf(token)
	if err != nil {
		return rights{}, err
	}
	until := time.Now().Add(min(verifiedTokenLife, time.Until(token.Expiry)))
	b.verified.Put(key, verifiedToken{rights: r, until: until}, memo.Small*float64(1+len(r.tenants)/8))
	return r, nil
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

func (b *bearer) rightsOf(token *oidc.IDToken) (rights, error) {
	var c claims
	if err := token.Claims(&c); err != nil {
		return rights{}, err
	}
	if sign := c.signOfOtherUse(); sign != "" {
		return rights{}, unauthorized("The bearer token is not an access token: %s.", sign)
	}
	return rightsIn(c, token.Subject, token.Audience, b.settings), nil
}
