package client

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"strconv"

	"servicemanager/shared/model"
)

// These are the headers that a request may have beside its token.
const (
	TenantHeader = "X-SM-Tenant"
	KeyHeader    = "Idempotency-Key"
)

// Request is one call. It is a value, so that a form can show the very call that it sends.
type Request struct {
	Method, Path string
	Query        url.Values
	Body         json.RawMessage
	// Key is the Idempotency-Key, if there is one.
	Key string
	// IfMatch is the ETag of the only version that may be changed, if there is one.
	IfMatch string
}

// Target returns the path with its query.
func (r Request) Target() string {
	if len(r.Query) == 0 {
		return r.Path
	}
	return r.Path + "?" + r.Query.Encode()
}

// Change returns a request with a body. Any raw JSON in the body must be valid.
func Change[Body any](method, path string, body Body) Request {
	// Text, numbers and valid JSON always encode.
	encoded, _ := model.Marshal(body)
	return Request{Method: method, Path: path, Body: encoded}
}

// AtOnce makes a request answer before the broker has.
func AtOnce(r Request) Request { return WithFlag(r, "async") }

// WithFlag returns the request with one more query parameter, which is true.
func WithFlag(r Request, name string) Request {
	query := url.Values{name: {"true"}}
	maps.Copy(query, r.Query)
	r.Query = query
	return r
}

// Steer returns the request that does something to an operation. The verb is retry, cancel or dismiss.
func Steer(operationID, verb string) Request {
	return Request{Method: http.MethodPost, Path: Operations.At(operationID) + "/" + verb}
}

// Retry returns the request that either sends a failure's request again, or only wakes an operation.
func Retry(operationID string, resend bool) Request {
	request := Steer(operationID, "retry")
	request.Query = url.Values{"resend": {strconv.FormatBool(resend)}}
	return request
}
