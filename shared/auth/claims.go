package auth

import (
	"cmp"
	"encoding/json"
	"slices"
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

// texts reads a claim that is an array of strings, one string, or an object whose own keys are the values. A key
// that is set to false or null is none.
func (c claims) texts(path string) (texts []string) {
	var object claims
	if json.Unmarshal(c.at(path), &object) != nil {
		texts, _ = model.TextList(c.at(path))
		return texts
	}
	for key, value := range object {
		if string(value) != "false" && !model.IsNull(value) {
			texts = append(texts, key)
		}
	}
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

// personsName returns what people call the bearer, or "". An access token of Cognito has only username, one of
// UAA has user_name, and one of Entra ID may have only upn or unique_name.
func (c claims) personsName() string {
	return cmp.Or(c.text("email"), c.text("preferred_username"), c.text("username"), c.text("cognito:username"),
		c.text("user_name"), c.text("upn"), c.text("unique_name"))
}

func (c claims) has(name string) bool {
	_, exists := c[name]
	return exists
}

// signOfOtherUse says what shows that the token is an ID token or the like, or returns "". Issuers have no one
// way to tell. The claim nonce is none, because older access tokens of Keycloak have it too.
func (c claims) signOfOtherUse() string {
	isOfEntra := c.has("tid") && c.has("ver")
	switch {
	case c.has("token_use") && c.text("token_use") != "access":
		return "its token_use says otherwise"
	case slices.Contains([]string{"id", "refresh", "offline", "logout"}, strings.ToLower(c.text("typ"))):
		return "its typ says otherwise"
	case c.has("at_hash") || c.has("c_hash"):
		return "only an ID token has at_hash or c_hash"
	case isOfEntra && c.clientID() == "":
		return "it is Entra ID's, and has neither azp nor appid"
	}
	return ""
}

// isOfAProgram reports whether the token's client got it for itself, and not for a person who signed in with it.
// Most issuers then make the client the subject. Auth0, Entra ID and Keycloak each have a way of their own.
func (c claims) isOfAProgram() bool {
	client := c.clientID()
	ownSubjects := []string{"", client, client + "@clients", c.text("oid")}
	isServiceAccount := strings.EqualFold(c.text("preferred_username"), "service-account-"+client)
	return isServiceAccount || c.has("clientHost") || slices.Contains(ownSubjects, c.text("sub"))
}
