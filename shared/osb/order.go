package osb

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strings"

	"servicemanager/shared/model"
)

// Order is the body of a provision, an update or a bind.
type Order struct {
	ServiceID        string            `json:"service_id"`
	PlanID           string            `json:"plan_id,omitempty"`
	OrganizationGUID string            `json:"organization_guid,omitempty"`
	SpaceGUID        string            `json:"space_guid,omitempty"`
	AppGUID          string            `json:"app_guid,omitempty"`
	Context          json.RawMessage   `json:"context,omitempty"`
	Parameters       json.RawMessage   `json:"parameters,omitempty"`
	BindResource     json.RawMessage   `json:"bind_resource,omitempty"`
	PredecessorID    string            `json:"predecessor_binding_id,omitempty"`
	Maintenance      model.Maintenance `json:"maintenance_info,omitzero"`
	Previous         PreviousValues    `json:"previous_values,omitzero"`
}

// PreviousValues describes an instance as it was before an update.
type PreviousValues struct {
	ServiceID   string            `json:"service_id,omitempty"`
	PlanID      string            `json:"plan_id,omitempty"`
	Maintenance model.Maintenance `json:"maintenance_info,omitzero"`
}

// Context is what we read of a platform's context.
type Context struct {
	Platform         string `json:"platform"`
	InstanceName     string `json:"instance_name"`
	OrganizationGUID string `json:"organization_guid"`
	SpaceGUID        string `json:"space_guid"`
}

// ReadContext reads a platform's context. A field that is absent or of another type stays empty.
func ReadContext(raw json.RawMessage) (c Context) {
	_ = json.Unmarshal(raw, &c)
	return c
}

// AppGUIDIn returns the app_guid of a bind_resource, or "".
func AppGUIDIn(bindResource json.RawMessage) string {
	var fields struct {
		AppGUID string `json:"app_guid"`
	}
	// The field is optional, and the rest of bind_resource is the broker's to judge.
	_ = json.Unmarshal(bindResource, &fields)
	return fields.AppGUID
}

// ReadOrder reads a platform's body, which is then forwarded as it is. It refuses a body in which a
// broker could read the fields that decide access differently from us, such as one with two plan IDs.
func ReadOrder(body []byte) (order Order, err error) {
	if !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) || !json.Valid(body) {
		return order, model.Invalid("The body must be a JSON object.")
	}
	if model.Depth(body) > model.MaxJSONDepth {
		return order, model.Invalid("The body is nested deeper than the limit of %d levels.", model.MaxJSONDepth)
	}
	// A field of the wrong type is no error here. Those that we rely on are checked below, and the others
	// are for the broker to judge.
	_ = json.Unmarshal(body, &order)
	order.Context = model.NullToNil(order.Context)
	return order, cmp.Or(
		checkUnambiguous(body, "service_id", "plan_id", "organization_guid", "predecessor_binding_id", "context"),
		model.CheckObject("context", order.Context, model.MaxContextBytes),
		checkUnambiguous(order.Context, "organization_guid"),
	)
}

// checkUnambiguous requires that each of the keys appears at most once in a JSON object, in lower case,
// and that its value is a string or null unless it is the context. JSON parsers differ in which of two
// equal keys they take, and in whether case matters. The JSON must be valid or empty.
func checkUnambiguous(object []byte, keys ...string) error {
	decoder := json.NewDecoder(bytes.NewReader(object))
	seen := map[string]bool{}
	if first, _ := decoder.Token(); first != json.Delim('{') {
		return nil
	}
	for decoder.More() {
		token, _ := decoder.Token()
		var value json.RawMessage
		_ = decoder.Decode(&value)
		name, _ := token.(string)
		for _, key := range keys {
			if !strings.EqualFold(name, key) {
				continue
			}
			if name != key || seen[key] {
				return model.Invalid("The field %s must appear once, in lower case.", key)
			}
			if key != "context" && !model.IsNull(value) && value[0] != '"' {
				return model.Invalid("The field %s must be a string.", key)
			}
		}
		seen[name] = true
	}
	return nil
}

// WithFields returns a JSON object with some of its fields replaced. A nil value removes the field.
func WithFields(body []byte, replacements map[string]json.RawMessage) []byte {
	fields := object{}
	// Every caller has parsed the body before, so there is no error to report.
	_ = json.Unmarshal(trimBOM(body), &fields)
	for key, value := range replacements {
		fields[key] = value
		if value == nil {
			delete(fields, key)
		}
	}
	text, _ := model.Marshal(fields)
	return text
}

// Overlay returns a JSON object with the fields of both objects, and those of top where both have one.
// Either may be nil.
func Overlay(base, top json.RawMessage) json.RawMessage {
	if base == nil {
		return top
	}
	if top == nil {
		return base
	}
	var fields object
	// Every caller has checked the object before, so there is no error to report.
	_ = json.Unmarshal(top, &fields)
	return WithFields(base, fields)
}

// Text encodes s as a JSON string.
func Text(s string) json.RawMessage {
	// Encoding a string cannot fail.
	text, _ := model.Marshal(s)
	return text
}
