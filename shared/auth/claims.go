package auth

import (
	"cmp"
	"encoding/json"
	"strings"

	"servicemanager/shared/model"
)

// claims holds a token's claims, or an object within them. It is a map because settings name the claims that we read.
type claims map[string]json.RawMessage

// at returns the value at a path such as realm_access.roles, or nil. A name may itself hold dots, as
// https://example.com/roles does. So the whole path is tried as one name, and then ever shorter beginnings of it.
func (c claims) at(path string) json.RawMessage {
	if value, exists := c[path]; exists {
		return value
	}
	for dot := strings.LastIndexByte(path, '.'); dot > 0; dot = strings.LastIndexByte(path[:dot], '.') {
		var inner claims
		if json.Unmarshal(c[path[:dot]], &inner) != nil {
			continue
		}
		if value := inner.at(path[dot+1:]); value != nil {
			return value
		}
	}
	return nil
}

func (c claims) text(path string) (text string) {
	// A claim that is not a string counts as absent.
	_ = json.Unmarshal(c.at(path), &text)
	return text
}

// texts reads a claim that is an array of strings, or one string.
func (c claims) texts(path string) []string {
	texts, _ := model.TextList(c.at(path))
	return texts
}

// words is texts for a claim in which one string is a list, with spaces between its values, as OAuth's scope is.
func (c claims) words(path string) []string {
	if text := c.text(path); text != "" {
		return strings.Fields(text)
	}
	return c.texts(path)
}

// clientID returns the OAuth client that the token was issued to. Okta calls it cid. Keycloak,
// Auth0 and Entra ID call it azp, or appid in Entra ID's tokens of version 1.
func (c claims) clientID() string {
	return cmp.Or(c.text("client_id"), c.text("cid"), c.text("azp"), c.text("appid"))
}
