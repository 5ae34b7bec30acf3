package schema

import (
	"errors"
	"slices"
	"strconv"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
)

// validate returns nil if the value fits the schema. A value that is the default of its own schema always
// fits, as with an empty default beside a minLength. So does a key that is missing, if known has it.
func validate(compiled *jsonschema.Schema, value, known any) *jsonschema.ValidationError {
	invalid, ok := errors.AsType[*jsonschema.ValidationError](compiled.Validate(value))
	if !ok {
		return nil
	}
	defaults := map[string]*any{}
	for _, s := range reachable(compiled, children) {
		defaults[s.Location] = s.Default
	}
	return without(invalid, func(fault *jsonschema.ValidationError) bool {
		own := defaults[fault.SchemaURL]
		isDefault := own != nil && equal(*own, valueAt(value, fault.InstanceLocation))
		whole, _ := valueAt(known, fault.InstanceLocation).(object)
		return isDefault || isAnsweredBy(fault.ErrorKind, whole)
	})
}

// without drops the faults that are excused, and returns nil if none is left.
func without(
	e *jsonschema.ValidationError, isExcused func(*jsonschema.ValidationError) bool,
) *jsonschema.ValidationError {
	if len(e.Causes) == 0 {
		if isExcused(e) {
			return nil
		}
		return e
	}
	var left []*jsonschema.ValidationError
	for _, cause := range e.Causes {
		if cause := without(cause, isExcused); cause != nil {
			left = append(left, cause)
		}
	}
	if left == nil || (isChoice(e.ErrorKind) && len(left) < len(e.Causes)) {
		return nil
	}
	e.Causes = left
	return e
}

// isChoice reports whether each cause of the error is one of several schemas, of which one has to fit.
func isChoice(complaint jsonschema.ErrorKind) bool {
	switch complaint.(type) {
	case *kind.AnyOf, *kind.OneOf:
		return true
	}
	return false
}

// isAnsweredBy reports whether the complaint is only about keys that the object has. It also takes
// those keys out of a complaint that is left, so that its text names only what is really missing.
func isAnsweredBy(complaint jsonschema.ErrorKind, whole object) bool {
	strike := func(missing *[]string) bool {
		*missing = slices.DeleteFunc(slices.Clone(*missing), func(key string) bool {
			_, present := whole[key]
			return present
		})
		return len(*missing) == 0
	}
	switch complaint := complaint.(type) {
	case *kind.Required:
		return strike(&complaint.Missing)
	case *kind.Dependency:
		return strike(&complaint.Missing)
	case *kind.DependentRequired:
		return strike(&complaint.Missing)
	case *kind.MinProperties:
		return len(whole) >= complaint.Want
	}
	return false
}

// valueAt returns nil if the path leads nowhere.
func valueAt(value any, path []string) any {
	for _, step := range path {
		fields, _ := value.(object)
		elements, _ := value.([]any)
		value = fields[step]
		if i, err := strconv.ParseUint(step, 10, 32); err == nil && i < uint64(len(elements)) {
			value = elements[i]
		}
	}
	return value
}
