package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"

	"servicemanager/shared/model"
)

// findContradiction returns the first place where a schema says two things that cannot both hold. A
// broker with such a schema cannot be enforcing it, so it does not tell what that broker accepts.
// It also refuses a schema that would take too long to apply.
func findContradiction(root *jsonschema.Schema) error {
	if !allowsType(conjuncts(root), object{}) {
		return errors.New("its type is not object, which parameters always are")
	}
	all := reachable(root, children)
	if s := firstInCycle(all); s != nil {
		return fmt.Errorf("at %s, it refers to itself without end", pointerTo(s))
	}
	if err := findExcess(root, all); err != nil {
		return err
	}
	for _, s := range all {
		if contradiction := contradictionIn(s); contradiction != "" {
			return fmt.Errorf("at %s, %s", pointerTo(s), contradiction)
		}
	}
	return nil
}

func pointerTo(s *jsonschema.Schema) string {
	_, pointer, _ := strings.Cut(s.Location, "#")
	return "#" + model.Clip(pointer, model.MaxName)
}

// contradictionIn looks at one schema with those that always apply to the same value, and then at each
// of its alternatives beside them.
func contradictionIn(s *jsonschema.Schema) string {
	switch {
	case s.Default != nil && without(faultsIn(s, *s.Default), isNoWrongType) != nil:
		return "the default has the wrong type"
	case hasEmptyRange(s):
		return "a minimum is above its maximum"
	}
	always := conjuncts(s)
	for _, alternative := range alternatives(s) {
		if contradiction := contradictionAmong(slices.Concat(always, conjuncts(alternative))); contradiction != "" {
			return contradiction
		}
	}
	return ""
}

// isNoWrongType also excuses a null, which many brokers write where there is no default.
func isNoWrongType(fault *jsonschema.ValidationError) bool {
	mismatch, ok := fault.ErrorKind.(*kind.Type)
	return !ok || mismatch.Got == "null"
}

// contradictionAmong is for schemas that one value must all fit.
func contradictionAmong(together []*jsonschema.Schema) string {
	hasWrongType := func(value any) bool { return !allowsType(together, value) }
	for _, s := range together {
		switch {
		case s.Enum != nil && slices.ContainsFunc(s.Enum.Values, hasWrongType):
			return "a value of the enum has the wrong type"
		case s.Const != nil && hasWrongType(*s.Const):
			return "the const has the wrong type"
		}
		for _, key := range requiredBy(s) {
			if slices.ContainsFunc(together, func(other *jsonschema.Schema) bool { return forbids(other, key) }) {
				return fmt.Sprintf("the key %q is both required and forbidden", model.Clip(key, model.MaxName))
			}
		}
	}
	return ""
}

// requiredBy returns the keys that a schema requires, always or beside another key.
func requiredBy(s *jsonschema.Schema) []string {
	keys := slices.Clone(s.Required)
	for _, dependency := range s.Dependencies {
		others, _ := dependency.([]string)
		keys = append(keys, others...)
	}
	for _, others := range s.DependentRequired {
		keys = append(keys, others...)
	}
	slices.Sort(keys)
	return keys
}

func allowsType(schemas []*jsonschema.Schema, value any) bool {
	names := typeNames(value)
	for _, s := range schemas {
		if s.Types == nil || s.Types.IsEmpty() {
			continue
		}
		if !slices.ContainsFunc(s.Types.ToStrings(), func(name string) bool { return slices.Contains(names, name) }) {
			return false
		}
	}
	return true
}

// typeNames returns the types of JSON Schema that a value has.
func typeNames(value any) []string {
	switch value := value.(type) {
	case object:
		return []string{"object"}
	case []any:
		return []string{"array"}
	case string:
		return []string{"string"}
	case bool:
		return []string{"boolean"}
	case json.Number:
		if rational(value).IsInt() {
			return []string{"integer", "number"}
		}
		return []string{"number"}
	}
	return []string{"null"}
}

func hasEmptyRange(s *jsonschema.Schema) bool {
	counts := [][2]*int{{s.MinLength, s.MaxLength}, {s.MinItems, s.MaxItems}, {s.MinProperties, s.MaxProperties}}
	for _, bounds := range counts {
		if bounds[0] != nil && bounds[1] != nil && *bounds[0] > *bounds[1] {
			return true
		}
	}
	for _, low := range []*big.Rat{s.Minimum, s.ExclusiveMinimum} {
		for _, high := range []*big.Rat{s.Maximum, s.ExclusiveMaximum} {
			if low != nil && high != nil && low.Cmp(high) > 0 {
				return true
			}
		}
	}
	return false
}

// forbids reports whether no object with the key can fit the schema.
func forbids(s *jsonschema.Schema, key string) bool {
	if property, listed := s.Properties[key]; listed {
		return property.Bool != nil && !*property.Bool
	}
	if s.AdditionalProperties != false {
		return false
	}
	for pattern := range s.PatternProperties {
		if pattern.MatchString(key) {
			return false
		}
	}
	return true
}
