// Package client calls the Service Manager's API for one caller, in the types of package api. It holds no rule
// of its own. The console and the smoke check are built on it.
package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/sleep"
)

// maxAnswerBytes is the most that Lambda lets a function answer with.
const maxAnswerBytes = 6 << 20

// Client sends requests with one caller's token, if there is one.
type Client struct {
	URL   string
	HTTP  *http.Client
	Token string
	// Tenant is the one that the caller has chosen, if the token has a choice.
	Tenant string
	// CorrelationID ties the API's log lines to the caller's own, if it is set.
	CorrelationID string

	// RetriesReads has a read that finds the API busy tried once more, so that one throttled call fails nothing.
	RetriesReads bool
	// slots holds a value for each call that is under way.
	slots chan struct{}
}

// New returns a client that has no token yet. It and its copies make only a few calls at once.
func New(apiURL string, client *http.Client) Client {
	// Each call takes a Lambda execution, and a new account may have only ten.
	const callsAtOnce = 4
	return Client{URL: apiURL, HTTP: client, slots: make(chan struct{}, callsAtOnce)}
}

// Answer is what a call that was not refused has returned.
type Answer struct {
	Status int
	Body   []byte
	ETag   string
	// Location is the path of the operation, if the work goes on after the answer.
	Location string
}

// OperationID returns the ID in the Location, which must be set.
func (a Answer) OperationID() string { return path.Base(a.Location) }

// Error is the API's refusal or failure. Its Status is zero if no answer came.
type Error struct {
	api.ErrorBody
	Status int
	// Body is the answer as it came, which shows what has answered if it was not the API.
	Body []byte
	// Cause is for the log.
	Cause error
}

func (e *Error) Error() string { return e.Description }

// Refusal returns the error that the API would give, for a caller who can tell without asking it.
func Refusal(status int, description string) *Error {
	return &Error{Status: status, ErrorBody: api.ErrorBody{Description: description}}
}

// failure is the error of a call whose answer did not come, or made no sense.
func failure(description string, cause error) *Error {
	return &Error{ErrorBody: api.ErrorBody{Description: description}, Cause: cause}
}

// HasStatus reports whether the API answered with that status.
func HasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Status == status
}

// HasCode reports whether the API answered with that error code.
func HasCode(err error, code model.Code) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Code == code
}

// Send makes a call. Whatever goes wrong with it is an *Error.
func (c Client) Send(ctx context.Context, r Request) (Answer, error) {
	const pause = 250 * time.Millisecond
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	answer, err := c.sendOnce(ctx, r)
	isBusy := HasStatus(err, http.StatusTooManyRequests) || HasStatus(err, http.StatusServiceUnavailable)
	if isBusy && c.RetriesReads && r.Method == http.MethodGet {
		sleep.For(ctx, pause)
		return c.sendOnce(ctx, r)
	}
	return answer, err
}

func (c Client) sendOnce(ctx context.Context, r Request) (Answer, error) {
	request, err := http.NewRequestWithContext(ctx, r.Method, c.URL+r.Target(), bytes.NewReader(r.Body))
	if err != nil {
		return Answer{}, unanswered(err)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	for name, value := range map[string]string{
		"Content-Type":     "application/json",
		"X-Correlation-Id": c.CorrelationID,
		TenantHeader:       url.PathEscape(c.Tenant),
		KeyHeader:          r.Key,
		"If-Match":         r.IfMatch,
	} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return Answer{}, unanswered(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	switch {
	case err != nil:
		return Answer{}, unanswered(err)
	case response.StatusCode >= http.StatusMultipleChoices:
		return Answer{}, refused(response, body)
	}
	answer := Answer{Status: response.StatusCode, Body: body, ETag: response.Header.Get("ETag")}
	if answer.Status == http.StatusAccepted {
		answer.Location = response.Header.Get("Location")
	}
	return answer, nil
}

func unanswered(cause error) *Error {
	// The URL is left out of the log, because its query holds what a person has typed.
	if withURL, ok := errors.AsType[*url.Error](cause); ok {
		cause = withURL.Err
	}
	return failure("The Service Manager's API did not answer.", cause)
}

func refused(response *http.Response, body []byte) *Error {
	refusal := &Error{Status: response.StatusCode, Body: body}
	if json.Unmarshal(body, &refusal.ErrorBody) != nil || refusal.Description == "" {
		// This comes from something in front of the API, such as the gateway.
		refusal.Description = fmt.Sprintf("The Service Manager's API answered %s.", response.Status)
	}
	return refusal
}

// Call makes a call, and decodes the answer.
func Call[T any](ctx context.Context, c Client, r Request) (result T, err error) {
	answer, err := c.Send(ctx, r)
	if err != nil {
		return result, err
	}
	if err := json.Unmarshal(answer.Body, &result); err != nil {
		return result, failure("The answer of the Service Manager's API could not be read.", err)
	}
	if entity, ok := any(&result).(interface{ SetETag(string) }); ok {
		entity.SetETag(answer.ETag)
	}
	return result, nil
}

// WhoAmI asks whom the client's requests act as. It also answers a token that has no role.
func (c Client) WhoAmI(ctx context.Context) (api.Identity, error) {
	return Call[api.Identity](ctx, c, Request{Method: http.MethodGet, Path: "/v1/whoami"})
}
