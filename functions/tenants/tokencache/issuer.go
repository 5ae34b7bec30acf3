package tokencache

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

const (
	issuerTimeout = 10 * time.Second
	// maxAnswerBytes is far more than a token that fits in a request's headers.
	maxAnswerBytes = 64 << 10
)

// Issuer leads to the token endpoint.
type Issuer interface {
	PostToTokenEndpoint(ctx context.Context, authorization string, form url.Values) (*http.Response, error)
}

// Token is an access token. The JSON tags are its stored format.
type Token struct {
	Value string `json:"value"`
	Type  string `json:"type"`
	Scope string `json:"scope,omitempty"`
	// ExpiresAt is zero if the issuer has not said when.
	ExpiresAt time.Time `json:"expires_at"`
}

// Refusal is OAuth's error, as the client is to get it.
type Refusal struct {
	Status      int    `json:"-"`
	Code        string `json:"error"`
	Description string `json:"error_description,omitempty"`
	// RetryAt is set if the issuer has sent a Retry-After.
	RetryAt time.Time `json:"-"`
}

func (r *Refusal) Error() string { return r.Code }

// answer is what the issuer sends, whether it gives a token or refuses.
type answer struct {
	Refusal
	Token string `json:"access_token"`
	Type  string `json:"token_type"`
	Scope string `json:"scope"`
	// ExpiresIn also takes a number in quotes, which some issuers send.
	ExpiresIn json.Number `json:"expires_in"`
}

// ask returns a *Refusal if the issuer blames the client, and Unavailable for any other failure.
func ask(ctx context.Context, issuer Issuer, request Request) (Token, error) {
	ctx, cancel := context.WithTimeout(ctx, issuerTimeout)
	defer cancel()
	askedAt := time.Now()
	response, err := issuer.PostToTokenEndpoint(ctx, request.authorization, request.form)
	if err != nil {
		return Token{}, unavailable("The issuer is out of reach, or names no usable token endpoint.", err)
	}
	defer response.Body.Close()
	var a answer
	// A field of the wrong type is left empty, and the checks below say what is missing.
	_ = json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes)).Decode(&a)
	if wait := (osb.Answer{Header: response.Header}).RetryAfter(); wait > 0 {
		a.RetryAt = time.Now().Add(wait)
	}
	switch response.StatusCode {
	case http.StatusOK:
		if a.Token != "" {
			return a.token(askedAt), nil
		}
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
		if a.Code == "" && response.StatusCode == http.StatusUnauthorized {
			a.Code = "invalid_client"
		}
		// Any other answer without OAuth's code may be from something in front of the issuer, such as a firewall.
		if a.Code != "" {
			a.Status = response.StatusCode
			return Token{}, &a.Refusal
		}
	}
	// The body stays out of the log, because it may repeat the request.
	description := fmt.Sprintf("The issuer answered %d, and gave no token.", response.StatusCode)
	fault := unavailable(description, fmt.Errorf("the token endpoint answered %d", response.StatusCode))
	fault.RetryAt = a.RetryAt
	return Token{}, fault
}

func unavailable(description string, cause error) *model.Error {
	return &model.Error{Code: model.Unavailable, Description: description, Cause: cause}
}

func (a answer) token(askedAt time.Time) Token {
	return Token{Value: a.Token, Type: cmp.Or(a.Type, "Bearer"), Scope: a.Scope, ExpiresAt: a.expiry(askedAt)}
}

// expiry is the earlier of the times that the answer and the token itself give, or the zero time if neither does.
func (a answer) expiry(askedAt time.Time) time.Time {
	const year = 365 * 24 * 60 * 60
	inToken := expiryIn(a.Token)
	seconds, err := a.ExpiresIn.Float64()
	if err != nil {
		return inToken
	}
	inAnswer := askedAt.Add(time.Duration(min(max(seconds, 0), year) * float64(time.Second)))
	if !inToken.IsZero() && inToken.Before(inAnswer) {
		return inToken
	}
	return inAnswer
}

// expiryIn reads a JWT's exp. The signature need not be checked, as the token has come straight from the issuer.
func expiryIn(token string) time.Time {
	parts := strings.Split(token, ".")
	if len(parts) != 3 {
		return time.Time{}
	}
	var claims struct {
		Expiry int64 `json:"exp"`
	}
	payload, err := base64.RawURLEncoding.DecodeString(parts[1])
	if err != nil || json.Unmarshal(payload, &claims) != nil || claims.Expiry == 0 {
		return time.Time{}
	}
	return time.Unix(claims.Expiry, 0)
}
