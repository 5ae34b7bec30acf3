package auth

import (
	"encoding/json"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// urlSpelling turns any form of base64 into the one that a key should have.
var urlSpelling = strings.NewReplacer("=", "", "+", "-", "/", "_")

// signingKey reads one key of an issuer's set, and reports whether it is a public key for signatures. It passes on
// only the members that the check of a signature needs, because the library refuses a key for a flaw in any other,
// such as a certificate that Go does not parse.
func signingKey(raw json.RawMessage) (key jose.JSONWebKey, ok bool) {
	var given claims
	if json.Unmarshal(raw, &given) != nil || given.text("use") == "enc" || given.text("d") != "" {
		return key, false
	}
	needed := map[string]string{"kty": given.text("kty"), "kid": given.text("kid"), "crv": given.text("crv")}
	for _, number := range []string{"n", "e", "x", "y"} {
		if text := given.text(number); text != "" {
			needed[number] = urlSpelling.Replace(text)
		}
	}
	// A map of texts always encodes.
	plain, _ := json.Marshal(needed)
	return key, key.UnmarshalJSON(plain) == nil && key.IsPublic()
}
