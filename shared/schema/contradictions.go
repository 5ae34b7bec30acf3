package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"servicemanager/shared/model"
)

// findContradiction returns the first place where a schema says two things that cannot both hold. A
// broker with such a schema cannot be enforcing it, so it does not tell what that broker accepts.
func findContradiction(root *jsonschema.Schema) error {
	if !allowsType(conjuncts(root), object{}) {
		return errors.New("its type is not object, which parameters always are")
	}
	all := reachable(root, children)
	if s := firstInCycle(all); s != nil {
		return fmt.Errorf("at %s, it refers to itself without end", pointerTo(s))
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

// contradictionIn looks at one schema, together with those that apply to the same value.
func contradictionIn(s *jsonschema.Schema) string {
	together := conjuncts(s)
	hasWrongType := func(value any) bool { return !allowsType(together, value) }
	switch {
	// Many brokers write null where there is no default.
	case s.Default != nil && *s.Default != nil && hasWrongType(*s.Default):
		return "the default has the wrong type"
	case s.Enum != nil && slices.ContainsFunc(s.Enum.Values, hasWrongType):
		return "a value of the enum has the wrong type"
	case s.Const != nil && hasWrongType(*s.Const):
		return "the const has the wrong type"
	case hasEmptyRange(s):
		return "a minimum is above its maximum"
	}
	for _, requiring := range together {
		for _, key := range requiring.Required {
			if slices.ContainsFunc(together, func(other *jsonschema.Schema) bool { return forbids(other, key) }) {
				return fmt.Sprintf("the key %q is both required and forbidden", model.Clip(key, model.MaxName))
			}
		}
	}
	return ""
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

// conjuncts returns the schema, and those that a value must always fit as well.
func conjuncts(s *jsonschema.Schema) []*jsonschema.Schema {
	return reachable(s, func(s *jsonschema.Schema) []*jsonschema.Schema {
		return append([]*jsonschema.Schema{s.Ref}, s.AllOf...)
	})
}

// sameValue returns the schemas that s applies to its value as a whole. Some may be nil.
func sameValue(s *jsonschema.Schema) []*jsonschema.Schema {
	schemas := slices.Concat([]*jsonschema.Schema{s.Ref, s.Not, s.If, s.Then, s.Else}, s.AllOf, s.AnyOf, s.OneOf)
	schemas = slices.AppendSeq(schemas, maps.Values(s.DependentSchemas))
	for _, dependency := range s.Dependencies {
		schemas = appendSchemas(schemas, dependency)
	}
	return schemas
}

// children returns sameValue, and the schemas that s applies to the parts of its value.
func children(s *jsonschema.Schema) []*jsonschema.Schema {
	schemas := slices.Concat(sameValue(s), s.PrefixItems)
	schemas = append(schemas, s.Items2020, s.Contains, s.PropertyNames, s.UnevaluatedItems, s.UnevaluatedProperties)
	schemas = slices.AppendSeq(schemas, maps.Values(s.Properties))
	schemas = slices.AppendSeq(schemas, maps.Values(s.PatternProperties))
	return appendSchemas(schemas, s.Items, s.AdditionalItems, s.AdditionalProperties)
}

// appendSchemas is for the keywords whose value may be a schema, a list of them, or something else.
func appendSchemas(schemas []*jsonschema.Schema, keywords ...any) []*jsonschema.Schema {
	for _, value := range keywords {
		switch value := value.(type) {
		case *jsonschema.Schema:
			schemas = append(schemas, value)
		case []*jsonschema.Schema:
			schemas = append(schemas, value...)
		}
	}
	return schemas
}

// reachable returns the root and all that next leads to. They are sorted by location, so that a
// schema always gets the same warning.
func reachable(root *jsonschema.Schema, next func(*jsonschema.Schema) []*jsonschema.Schema) []*jsonschema.Schema {
	found := []*jsonschema.Schema{root}
	seen := map[*jsonschema.Schema]bool{root: true}
	for i := 0; i < len(found); i++ {
		for _, s := range next(found[i]) {
			if s != nil && !seen[s] {
				seen[s] = true
				found = append(found, s)
			}
		}
	}
	slices.SortFunc(found, func(a, b *jsonschema.Schema) int { return strings.Compare(a.Location, b.Location) })
	return found
}

// firstInCycle returns a schema that leads to a cycle on one and the same value, or nil.
func firstInCycle(schemas []*jsonschema.Schema) *jsonschema.Schema {
	entered := map[*jsonschema.Schema]bool{}
	left := map[*jsonschema.Schema]bool{}
	var leadsToCycle func(*jsonschema.Schema) bool
	leadsToCycle = func(s *jsonschema.Schema) bool {
		if s == nil || left[s] {
			return false
		}
		if entered[s] {
			return true
		}
		entered[s] = true
		found := slices.ContainsFunc(sameValue(s), leadsToCycle)
		left[s] = true
		return found
	}
	if i := slices.IndexFunc(schemas, leadsToCycle); i >= 0 {
		return schemas[i]
	}
	return nil
}
