// Package api calls the Service Manager's public API for one person. It is the console's only way to any data.
package api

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

	"servicemanager/shared/model"
)

// maxAnswerBytes is the most that Lambda lets a function answer with.
const maxAnswerBytes = 6 << 20

// Client sends requests with one person's token.
type Client struct {
	URL   string
	HTTP  *http.Client
	Token string
	// Tenant is the one that the person has chosen, if the token has a choice.
	Tenant string
	// CorrelationID ties the API's log lines to those of the page.
	CorrelationID string

	// slots holds a value for each call that is under way.
	slots chan struct{}
}

// NewClient returns the client for one page, which has no token yet.
func NewClient(apiURL string, client *http.Client, correlationID string) Client {
	// Each call takes a Lambda execution, and a new account may have only ten.
	const callsAtOnce = 4
	return Client{URL: apiURL, HTTP: client, CorrelationID: correlationID, slots: make(chan struct{}, callsAtOnce)}
}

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

// Answer is what a call that was not refused has returned.
type Answer struct {
	Body []byte
	ETag string
	// OperationID is set if the work goes on after the answer.
	OperationID string
}

// Error is the API's refusal or failure. Its Status is zero if no answer came.
type Error struct {
	Status      int                    `json:"-"`
	Code        model.Code             `json:"error"`
	Description string                 `json:"description"`
	ReferenceID string                 `json:"reference_id"`
	Faults      []model.ParameterFault `json:"parameter_faults"`
	// Cause is for the log.
	Cause error `json:"-"`
}

func (e *Error) Error() string { return e.Description }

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

// Send makes a call. Whatever goes wrong with it is an *Error. A read that finds the API
// busy is tried once more, so that one throttled call does not fail a whole page.
func (c Client) Send(ctx context.Context, r Request) (Answer, error) {
	const pause = 250 * time.Millisecond
	c.slots <- struct{}{}
	defer func() { <-c.slots }()
	answer, err := c.sendOnce(ctx, r)
	isBusy := HasStatus(err, http.StatusTooManyRequests) || HasStatus(err, http.StatusServiceUnavailable)
	if isBusy && r.Method == http.MethodGet {
		time.Sleep(pause)
		return c.sendOnce(ctx, r)
	}
	return answer, err
}

func (c Client) sendOnce(ctx context.Context, r Request) (Answer, error) {
	request, err := http.NewRequestWithContext(ctx, r.Method, c.URL+r.Target(), bytes.NewReader(r.Body))
	if err != nil {
		return Answer{}, unanswered(err)
	}
	request.Header.Set("Authorization", "Bearer "+c.Token)
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("X-Correlation-Id", c.CorrelationID)
	if c.Tenant != "" {
		request.Header.Set(TenantHeader, url.PathEscape(c.Tenant))
	}
	if r.Key != "" {
		request.Header.Set(KeyHeader, r.Key)
	}
	if r.IfMatch != "" {
		request.Header.Set("If-Match", r.IfMatch)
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
	case response.StatusCode == http.StatusAccepted:
		return Answer{Body: body, OperationID: path.Base(response.Header.Get("Location"))}, nil
	}
	return Answer{Body: body, ETag: response.Header.Get("ETag")}, nil
}

func unanswered(cause error) *Error {
	// The URL is left out of the log, because its query holds what the person has typed.
	if withURL, ok := errors.AsType[*url.Error](cause); ok {
		cause = withURL.Err
	}
	return &Error{Description: "The Service Manager's API did not answer.", Cause: cause}
}

func refused(response *http.Response, body []byte) *Error {
	refusal := &Error{Status: response.StatusCode}
	if json.Unmarshal(body, refusal) != nil || refusal.Description == "" {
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
		return result, &Error{Description: "The answer of the Service Manager's API could not be read.", Cause: err}
	}
	if entity, ok := any(&result).(interface{ setETag(string) }); ok {
		entity.setETag(answer.ETag)
	}
	return result, nil
}
