// Package schema validates parameters against the JSON Schemas in a plan. The check is a courtesy
// to the caller, and the broker has the last word. So wherever it is in doubt, it lets a request pass.
package schema

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"servicemanager/shared/model"
)

// Use says which of a plan's schemas applies.
type Use struct{ resource, action string }

// These are the requests that a plan can have a schema for.
var (
	Provision = Use{"service_instance", "create"}
	Update    = Use{"service_instance", "update"}
	Bind      = Use{"service_binding", "create"}
)

// path leads from a plan's schemas to the one for this use.
func (u Use) path() []string { return []string{u.resource, u.action, "parameters"} }

// In returns the schema for this use among a plan's schemas, or nil.
func (u Use) In(schemas json.RawMessage) json.RawMessage {
	for _, key := range u.path() {
		var object map[string]json.RawMessage
		// A value that is not an object holds no schema, so the error does not matter.
		_ = json.Unmarshal(schemas, &object)
		schemas = object[key]
	}
	return model.NullToNil(schemas)
}

// Check validates parameters, and returns a BadRequest that gives each offending path. Absent parameters
// count as {}. The check is left to the broker if the schema is one that Warnings reports, if the check
// would take too long, or if the parameters hold a number too large to compute with.
func (u Use) Check(plan *model.Plan, parameters json.RawMessage) error {
	return u.CheckChange(plan, Stored{}, parameters)
}

// Stored is what is known of the parameters before an update.
type Stored struct {
	Parameters json.RawMessage
	// IsPartial means that the broker may hold further keys, so that none counts as missing.
	IsPartial bool
}

// CheckChange is Check for an update of the parameters that are stored. It judges only the keys whose
// values change, and takes a key that is stored for one that was given.
func (u Use) CheckChange(plan *model.Plan, stored Stored, update json.RawMessage) error {
	var matcher backtracker
	compiled := applicable(u.In(plan.Schemas), &matcher)
	if compiled == nil || hasHugeNumber(stored.Parameters) || hasHugeNumber(update) {
		return nil
	}
	before, storedErr := decodeObject(stored.Parameters)
	given, err := decodeObject(update)
	if err := errors.Join(storedErr, err); err != nil {
		return err
	}
	invalid := validateChange(compiled, before, given)
	if stored.IsPartial {
		invalid = without(invalid, isMissing)
	}
	if invalid == nil || matcher.gaveUp {
		return nil
	}
	refusal := model.Errorf(model.BadRequest, "The parameters do not fit the schema of the plan %q: %s. "+
		"To leave the check to the broker, add validate=false.", plan.Name, listFaults(invalid))
	refusal.Faults = faultsByValue(invalid)
	return refusal
}

// decodeObject reads absent parameters as {}.
func decodeObject(text json.RawMessage) (any, error) {
	if text == nil {
		return object{}, nil
	}
	return jsonschema.UnmarshalJSON(bytes.NewReader(text))
}
