package agentrelay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
)

const (
	// revisionTimeout is shorter than the agent waits for its handshake by default.
	revisionTimeout = 4 * time.Second
	maxAnswerBytes  = 4 << 10
)

// refusedError means that the Service Manager does not take the agent's credentials.
type refusedError struct{ status int }

func (e *refusedError) Error() string {
	return fmt.Sprintf("the Service Manager answered %d: the agent needs a platform's username and password", e.status)
}

func (e *refusedError) code() model.Code {
	if e.status == http.StatusForbidden {
		return model.Forbidden
	}
	return model.Unauthorized
}

// revisionFor reads the revision of the platform that has the credentials. It follows no redirect.
func (r *Relay) revisionFor(ctx context.Context, authorization string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, revisionTimeout)
	defer cancel()
	address := r.options.Upstream.JoinPath("v1", "revision").String()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return "", err
	}
	request.Header.Set("Authorization", authorization)
	request.Header.Set("User-Agent", "smrelay")
	answer, err := r.options.Transport.RoundTrip(request)
	if err != nil {
		return "", err
	}
	defer answer.Body.Close()
	text, err := io.ReadAll(io.LimitReader(answer.Body, maxAnswerBytes))
	switch {
	case answer.StatusCode == http.StatusUnauthorized || answer.StatusCode == http.StatusForbidden:
		return "", &refusedError{status: answer.StatusCode}
	case answer.StatusCode != http.StatusOK:
		return "", fmt.Errorf("%s answered %d", address, answer.StatusCode)
	case err != nil:
		return "", err
	}
	var body api.Revision
	if json.Unmarshal(text, &body) != nil || body.Revision == "" {
		return "", errors.New(address + " gave no revision: it is not a Service Manager's")
	}
	return body.Revision, nil
}
