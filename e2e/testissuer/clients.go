package testissuer

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
)

// Client may use the client-credentials grant. Its tokens are shaped as Cognito's are, without an audience.
type Client struct {
	ID, Secret string
	// Scope is all that it may ask for, and what it gets if it does not ask.
	Scope string
	// Answer, if set, takes the place of the issuer's answer to the client's requests.
	Answer http.HandlerFunc
	// Asked counts its requests, whether they were granted or not.
	Asked atomic.Int64
}

// Register adds a client, or replaces the one with its ID.
func (i *Issuer) Register(client *Client) *Client {
	i.clients.Store(client.ID, client)
	return client
}

func (i *Issuer) serveToken(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	refuse := func(status int, code string) {
		w.WriteHeader(status)
		_, _ = fmt.Fprintf(w, `{"error":%q,"error_description":"The test issuer refuses."}`, code)
	}
	id, secret, isBasic := r.BasicAuth()
	if !isBasic {
		id = r.PostFormValue("client_id")
		secret = r.PostFormValue("client_secret")
	}
	found, _ := i.clients.Load(id)
	client, exists := found.(*Client)
	if !exists {
		refuse(http.StatusUnauthorized, "invalid_client")
		return
	}
	client.Asked.Add(1)
	scope := cmp.Or(r.PostFormValue("scope"), client.Scope)
	isForbidden := func(asked string) bool { return !slices.Contains(strings.Fields(client.Scope), asked) }
	switch {
	case client.Answer != nil:
		client.Answer(w, r)
	case secret != client.Secret:
		refuse(http.StatusUnauthorized, "invalid_client")
	case slices.ContainsFunc(strings.Fields(scope), isForbidden):
		refuse(http.StatusBadRequest, "invalid_scope")
	default:
		token := i.Token(fmt.Sprintf(`{"aud":null,"sub":%q,"client_id":%[1]q,"token_use":"access","scope":%q,"jti":%q}`,
			id, scope, rand.Text()))
		_, _ = fmt.Fprintf(w, `{"access_token":%q,"token_type":"Bearer","expires_in":3600}`, token)
	}
}
