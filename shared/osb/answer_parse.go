package osb

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"servicemanager/shared/model"
)

// ParsedAnswer is an answer whose body has been read. It is made once, where the
// answer arrives, and passed on to all that need it.
type ParsedAnswer struct {
	Answer
	// Result holds the fields that could be read, even if the body has a flaw.
	Result Result
	// Flaw says how the body is malformed, or is "". It never quotes the body, which may hold credentials.
	Flaw string
	// IsObject says whether the body is a whole JSON object.
	IsObject bool

	// mistyped is the first field whose value has the wrong type, or "".
	mistyped string
}

// Result is what we read of any answer but a catalog.
type Result struct {
	Operation    string            `json:"operation"`
	State        model.State       `json:"state"`
	Error        string            `json:"error"`
	Description  string            `json:"description"`
	Usable       *bool             `json:"instance_usable"`
	Repeatable   *bool             `json:"update_repeatable"`
	PlanID       string            `json:"plan_id"`
	DashboardURL string            `json:"dashboard_url"`
	Maintenance  model.Maintenance `json:"maintenance_info"`
	Metadata     json.RawMessage   `json:"metadata"`
	Parameters   json.RawMessage   `json:"parameters"`
	Access
}

// Access is what a binding gives to its user.
type Access struct {
	Credentials     json.RawMessage `json:"credentials,omitempty"`
	SyslogDrainURL  string          `json:"syslog_drain_url,omitempty"`
	RouteServiceURL string          `json:"route_service_url,omitempty"`
	VolumeMounts    json.RawMessage `json:"volume_mounts,omitempty"`
	Endpoints       json.RawMessage `json:"endpoints,omitempty"`
}

// IsEmpty reports whether the binding gives nothing.
func (a Access) IsEmpty() bool { return reflect.ValueOf(a).IsZero() }

// maxTokenBytes is room for the 10,000 characters that OSB allows in an operation token, at four bytes each.
const maxTokenBytes = 40_000

// Parse reads the body. It cannot fail: what is wrong with the body becomes the Flaw.
func (a Answer) Parse() ParsedAnswer {
	body := trimBOM(a.Body)
	var result Result
	err := json.Unmarshal(body, &result)
	_, notJSON := errors.AsType[*json.SyntaxError](err)
	result.Metadata = model.NullToNil(result.Metadata)
	result.Parameters = model.NullToNil(result.Parameters)
	result.Credentials = model.NullToNil(result.Credentials)
	result.VolumeMounts = model.NullToNil(result.VolumeMounts)
	result.Endpoints = model.NullToNil(result.Endpoints)

	parsed := ParsedAnswer{Answer: a, Result: result}
	parsed.IsObject = a.Limit == 0 && !notJSON && bytes.HasPrefix(body, []byte("{"))
	parsed.mistyped = mistypedField(err)
	essentialMistyped := ""
	if parsed.IsObject && err != nil {
		essentialMistyped = mistypedEssentialField(body)
	}
	switch {
	case a.Limit > 0:
		parsed.Flaw = fmt.Sprintf("a body over the limit of %d MiB", a.Limit>>20)
	case !parsed.IsObject:
		parsed.Flaw = "a body that is not a JSON object"
	case essentialMistyped != "":
		parsed.Flaw = "a field of the wrong type, " + essentialMistyped
	case model.Depth(body) > model.MaxJSONDepth:
		parsed.Flaw = fmt.Sprintf("JSON over the limit of %d levels", model.MaxJSONDepth)
	case len(model.Compact(result.Credentials)) > model.MaxValueBytes:
		parsed.Flaw = fmt.Sprintf("credentials over the limit of %d KiB", model.MaxValueBytes>>10)
	case len(result.Operation) > maxTokenBytes:
		parsed.Flaw = "an operation over the limit of 10,000 characters"
	}
	return parsed
}

// mistypedField returns the name of the field that a decoding error is about, or "".
func mistypedField(err error) string {
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return ""
	}
	return strings.TrimPrefix(mismatch.Field, "Access.")
}

// mistypedEssentialField names a field whose wrong type spoils the answer, or is "". The fields
// that it leaves out belong to polls and errors. In any other answer they are
// unknown fields, which a broker may use as it likes.
func mistypedEssentialField(body []byte) string {
	var essential struct {
		Operation    string `json:"operation"`
		DashboardURL string `json:"dashboard_url"`
		Access
	}
	return mistypedField(json.Unmarshal(body, &essential))
}
