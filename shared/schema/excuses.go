package schema

import (
	"errors"
	"slices"
	"strconv"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
)

// excuse reports whether a fault that the validator has found does not count. It may also take the keys
// that do not count out of a fault that is left, so that its text names only the others.
type excuse func(fault *jsonschema.ValidationError) bool

// validate returns nil if the value fits the schema, but for the schema's own defaults, or if
// finding that out would take too much effort.
func validate(compiled *jsonschema.Schema, value any) *jsonschema.ValidationError {
	if !isAffordable(compiled, value) {
		return nil
	}
	invalid := faultsIn(compiled, value)
	if invalid == nil {
		return nil
	}
	return without(invalid, isDefault(compiled, value))
}

func faultsIn(compiled *jsonschema.Schema, value any) *jsonschema.ValidationError {
	invalid, _ := errors.AsType[*jsonschema.ValidationError](compiled.Validate(value))
	return invalid
}

// without drops the faults that are excused, and returns nil if none is left. It takes nil too.
func without(e *jsonschema.ValidationError, isExcused excuse) *jsonschema.ValidationError {
	if e == nil || (len(e.Causes) == 0 && isExcused(e)) {
		return nil
	}
	if len(e.Causes) == 0 {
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

// isDefault excuses a fault at or inside a value that is the default of a schema around the fault. Real
// schemas often have an empty default beside a minLength.
func isDefault(compiled *jsonschema.Schema, value any) excuse {
	defaultsAround := map[string][]any{}
	for _, s := range reachable(compiled, children) {
		if s.Default == nil {
			continue
		}
		for _, inner := range reachable(s, children) {
			defaultsAround[inner.Location] = append(defaultsAround[inner.Location], *s.Default)
		}
	}
	var e effort
	return func(fault *jsonschema.ValidationError) bool {
		for depth := range fault.InstanceLocation {
			given, _ := valueAt(value, fault.InstanceLocation[:depth+1])
			// Once the comparisons have taken too long, the faults that are left are in doubt, and so excused.
			mayBeGiven := func(own any) bool {
				e.spent += weightOf(own)
				return e.isTooMuch() || equal(own, given)
			}
			if slices.ContainsFunc(defaultsAround[fault.SchemaURL], mayBeGiven) {
				return true
			}
		}
		return false
	}
}

// isMissingOnlyFrom excuses the lack of keys that the whole parameters have.
func isMissingOnlyFrom(whole any) excuse {
	return func(fault *jsonschema.ValidationError) bool {
		value, _ := valueAt(whole, fault.InstanceLocation)
		fields, _ := value.(object)
		isPresent := func(key string) bool {
			_, present := fields[key]
			return present
		}
		switch complaint := fault.ErrorKind.(type) {
		case *kind.Required:
			return strike(&complaint.Missing, isPresent)
		case *kind.Dependency:
			return strike(&complaint.Missing, isPresent)
		case *kind.DependentRequired:
			return strike(&complaint.Missing, isPresent)
		case *kind.MinProperties:
			return len(fields) >= complaint.Want
		}
		return false
	}
}

// isMissing excuses the lack of any key.
func isMissing(fault *jsonschema.ValidationError) bool {
	switch fault.ErrorKind.(type) {
	case *kind.Required, *kind.Dependency, *kind.DependentRequired, *kind.MinProperties:
		return true
	}
	return false
}

// isUnchanged excuses a fault in a value that an update leaves as it is stored.
func isUnchanged(stored, merged any) excuse {
	stays := func(path []string) bool {
		before, isStored := valueAt(stored, path)
		after, _ := valueAt(merged, path)
		return isStored && equal(before, after)
	}
	return func(fault *jsonschema.ValidationError) bool {
		at := fault.InstanceLocation
		if complaint, ok := fault.ErrorKind.(*kind.AdditionalProperties); ok {
			return strike(&complaint.Properties, func(key string) bool { return stays(append(slices.Clip(at), key)) })
		}
		return stays(at)
	}
}

// strike takes the excused keys out of a list, and reports whether that was all of them.
func strike(keys *[]string, isExcused func(key string) bool) bool {
	*keys = slices.DeleteFunc(slices.Clone(*keys), isExcused)
	return len(*keys) == 0
}

// valueAt follows a path through objects and arrays.
func valueAt(value any, path []string) (_ any, found bool) {
	for _, step := range path {
		fields, _ := value.(object)
		elements, _ := value.([]any)
		value, found = fields[step]
		if i, err := strconv.ParseUint(step, 10, 32); err == nil && i < uint64(len(elements)) {
			value = elements[i]
		} else if !found {
			return nil, false
		}
	}
	return value, true
}
