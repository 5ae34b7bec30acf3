// Package schema validates parameters against the JSON Schemas in a plan.
package schema

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"servicemanager/shared/memo"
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

// In returns the schema for this use among a plan's schemas, or nil.
func (u Use) In(schemas json.RawMessage) json.RawMessage {
	for _, key := range []string{u.resource, u.action, "parameters"} {
		var object map[string]json.RawMessage
		// A value that is not an object holds no schema, so the error does not matter.
		_ = json.Unmarshal(schemas, &object)
		schemas = object[key]
	}
	return model.NullToNil(schemas)
}

// Check validates parameters, and returns a BadRequest that gives each offending
// path. Absent parameters count as {}. The check is left to the broker if the
// schema does not compile or refers to itself without end, or if the parameters
// hold a number too large to compute with.
func (u Use) Check(plan *model.Plan, parameters json.RawMessage) error {
	const maxFaults = 50
	compiled := cached(u.In(plan.Schemas))
	if compiled == nil {
		return nil
	}
	if parameters == nil {
		parameters = json.RawMessage("{}")
	}
	if hasHugeNumber(parameters) {
		return nil
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(parameters))
	if err != nil {
		return err
	}
	invalid, ok := errors.AsType[*jsonschema.ValidationError](compiled.Validate(value))
	if !ok || hasReferenceCycle(invalid) {
		return nil
	}
	faults := describeFaults(invalid, message.NewPrinter(language.English))
	slices.Sort(faults)
	faults = slices.Compact(faults)
	if more := len(faults) - maxFaults; more > 0 {
		faults = append(faults[:maxFaults], fmt.Sprintf("and %d more", more))
	}
	return model.Invalid("The parameters do not fit the schema of the plan %q: %s.",
		plan.Name, strings.Join(faults, "; "))
}

// hasReferenceCycle reports whether validation failed because the schema refers
// to itself without end. This is the only fault of a schema that Compile does not find.
func hasReferenceCycle(e *jsonschema.ValidationError) bool {
	_, cycle := e.ErrorKind.(*kind.RefCycle)
	return cycle || slices.ContainsFunc(e.Causes, hasReferenceCycle)
}

// describeFaults returns a path and a message for each innermost cause of the error.
func describeFaults(e *jsonschema.ValidationError, printer *message.Printer) (faults []string) {
	for _, cause := range e.Causes {
		faults = append(faults, describeFaults(cause, printer)...)
	}
	if faults == nil {
		fault := "/" + strings.Join(e.InstanceLocation, "/") + ": " + e.ErrorKind.LocalizedString(printer)
		faults = []string{model.Clip(fault, 500)}
	}
	return faults
}

// hasHugeNumber finds a number such as 1e999999999, which exact arithmetic would take minutes to expand.
func hasHugeNumber(text []byte) bool {
	const maxDigits = 1000
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	for {
		token, err := decoder.Token()
		if err != nil {
			return false
		}
		number, _ := token.(json.Number)
		_, exponentText, hasExponent := strings.Cut(strings.ToLower(string(number)), "e")
		// For an exponent that overflows an int, Atoi returns the nearest int, which is huge as well.
		exponent, _ := strconv.Atoi(exponentText)
		hugeExponent := hasExponent && (exponent > maxDigits || exponent < -maxDigits)
		if len(number) > maxDigits || hugeExponent {
			return true
		}
	}
}

// refuseAll is a loader that keeps a broker's schema from making us read a file or a URL.
type refuseAll struct{}

func (refuseAll) Load(url string) (any, error) { return nil, fmt.Errorf("%s is not fetched", url) }

// Compile reads a schema, as draft 4 unless it declares another. It loads no reference, from a file or a network.
func Compile(text json.RawMessage) (*jsonschema.Schema, error) {
	const name = "plan:///parameters"
	if hasHugeNumber(text) {
		return nil, errors.New("it has a number too large to compute with")
	}
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft4)
	compiler.UseLoader(refuseAll{})
	if err := compiler.AddResource(name, document); err != nil {
		return nil, err
	}
	return compiler.Compile(name)
}

var compiledByHash memo.Memo[[sha256.Size]byte, *jsonschema.Schema]

// cached is Compile with a cache. It returns nil if there is no schema, or if the schema does not compile.
func cached(text json.RawMessage) *jsonschema.Schema {
	const capacity = 64
	if text == nil {
		return nil
	}
	hash := sha256.Sum256(text)
	compiled, ok := compiledByHash.Get(hash)
	if !ok {
		compiled, _ = Compile(text)
		compiledByHash.Put(hash, compiled, 1.0/capacity)
	}
	return compiled
}
