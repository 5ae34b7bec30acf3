package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"servicemanager/shared/client"
)

// call fails unless the answer has that status and is our JSON. It decodes an answer that is no refusal.
func call[T any](s *smoke, r client.Request, want int) (body T, location string, err error) {
	answer, err := s.client.Send(context.Background(), r)
	got := fmt.Sprintf("%d %.300s", answer.Status, bytes.TrimSpace(answer.Body))
	refusal, isRefused := errors.AsType[*client.Error](err)
	switch {
	case !isRefused && answer.Status == want && json.Unmarshal(answer.Body, &body) == nil:
		return body, answer.Location, nil
	case !isRefused:
	case refusal.Cause != nil:
		return body, "", fmt.Errorf("%s %s: %w", r.Method, s.client.URL+r.Target(), refusal.Cause)
	// An error without our error field comes from something in front of the API, such as the gateway.
	case refusal.Status == want && refusal.Code != "":
		return body, "", nil
	default:
		got = fmt.Sprintf("%d %.300s", refusal.Status, bytes.TrimSpace(refusal.Body))
	}
	return body, "", fmt.Errorf("%s %s answered %s; expected %d in our JSON",
		r.Method, s.client.URL+r.Target(), got, want)
}

func get[T any](s *smoke, target string, want int) (T, error) {
	body, _, err := call[T](s, client.Request{Method: http.MethodGet, Path: target}, want)
	return body, err
}

// expect is get for a check that looks only at the status.
func (s *smoke) expect(target string, want int) error {
	_, err := get[struct{}](s, target, want)
	return err
}
