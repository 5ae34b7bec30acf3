package tokencache

import (
	"crypto/sha256"
	"maps"
	"net/http"
	"net/url"
)

// Request is a client's request for a token.
type Request struct {
	// The issuer is sent these two as they came.
	authorization string
	form          url.Values

	// subject holds all that the issuer is sent, but for the secret. Equal subjects get equal tokens.
	subject string
	// proof is a hash of the secret. It is nil if there is none, as with a client assertion, which is good only once.
	proof []byte
}

// NewRequest takes the client's credentials from the request's basic authentication, the form, or both.
func NewRequest(r *http.Request, form url.Values) Request {
	request := Request{form: form}
	username, password, isBasic := r.BasicAuth()
	if isBasic {
		request.authorization = r.Header.Get("Authorization")
	}
	public := maps.Clone(form)
	public.Del("client_secret")
	request.subject = url.Values{"username": {username}, "form": {public.Encode()}}.Encode()
	hasSecret := password != "" || form.Get("client_secret") != ""
	if hasSecret && !form.Has("client_assertion") {
		secrets := url.Values{"password": {password}, "client_secret": form["client_secret"]}
		sum := sha256.Sum256([]byte(secrets.Encode()))
		request.proof = sum[:]
	}
	return request
}
