package schema

import (
	"encoding/json"
	"maps"
	"math/big"
	"slices"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// object is a JSON object as the validator takes it.
type object = map[string]any

// validateChange returns nil if the update fits the schema in any of the ways in which a broker might read it:
// as it was sent, by its changes alone, or merged into what is stored. No fault counts that lies in what stays.
func validateChange(compiled *jsonschema.Schema, stored, update any) *jsonschema.ValidationError {
	asSent := validate(compiled, update)
	if asSent == nil || equal(stored, object{}) {
		return asSent
	}
	merged := merge(stored, update)
	if without(validate(compiled, changes(stored, update)), isMissingOnlyFrom(merged)) == nil {
		return nil
	}
	return without(validate(compiled, merged), isUnchanged(stored, merged))
}

// merge puts the update's keys into what is stored, at any depth of objects.
func merge(stored, update any) any {
	before, wasObject := stored.(object)
	given, isObject := update.(object)
	if !wasObject || !isObject {
		return update
	}
	merged := maps.Clone(before)
	for key, value := range given {
		merged[key] = merge(before[key], value)
	}
	return merged
}

// changes returns the update without the keys that keep their stored values, at any depth of objects.
func changes(stored, update any) any {
	before, wasObject := stored.(object)
	given, isObject := update.(object)
	if !wasObject || !isObject {
		return update
	}
	changed := object{}
	for key, value := range given {
		if old, isStored := before[key]; !isStored || !equal(old, value) {
			changed[key] = changes(old, value)
		}
	}
	return changed
}

// equal compares two JSON values. A number is the same however it is spelled.
func equal(a, b any) bool {
	switch a := a.(type) {
	case object:
		other, ok := b.(object)
		return ok && maps.EqualFunc(a, other, equal)
	case []any:
		other, ok := b.([]any)
		return ok && slices.EqualFunc(a, other, equal)
	case json.Number:
		other, ok := b.(json.Number)
		return ok && rational(a).Cmp(rational(other)) == 0
	}
	return a == b
}

// rational is for a number that hasHugeNumber has let pass, and that can therefore be read.
func rational(number json.Number) *big.Rat {
	value, _ := new(big.Rat).SetString(string(number))
	return value
}
