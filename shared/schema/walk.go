package schema

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// conjuncts returns the schema, and those that a value must always fit as well.
func conjuncts(s *jsonschema.Schema) []*jsonschema.Schema {
	return reachable(s, func(s *jsonschema.Schema) []*jsonschema.Schema {
		return append([]*jsonschema.Schema{s.Ref}, s.AllOf...)
	})
}

// sameValue returns the schemas that s applies to its value as a whole. Some may be nil.
func sameValue(s *jsonschema.Schema) []*jsonschema.Schema {
	schemas := slices.Concat([]*jsonschema.Schema{s.Ref, s.Not, s.If, s.Then, s.Else}, s.AllOf, s.AnyOf, s.OneOf)
	// A dynamic reference leads to its first target, because size.checkReferences allows it no other.
	schemas = append(schemas, s.RecursiveRef)
	if s.DynamicRef != nil {
		schemas = append(schemas, s.DynamicRef.Ref)
	}
	for _, key := range slices.Sorted(maps.Keys(s.DependentSchemas)) {
		schemas = append(schemas, s.DependentSchemas[key])
	}
	for _, key := range slices.Sorted(maps.Keys(s.Dependencies)) {
		schemas = appendSchemas(schemas, s.Dependencies[key])
	}
	return schemas
}

// alternatives returns s, and the schemas of which its value must fit one.
func alternatives(s *jsonschema.Schema) []*jsonschema.Schema {
	schemas := slices.Concat([]*jsonschema.Schema{s, s.Then, s.Else}, s.AnyOf, s.OneOf)
	return slices.DeleteFunc(schemas, func(s *jsonschema.Schema) bool { return s == nil })
}

// forElement returns the schemas that s may apply to the element of an array at an index. Some may be nil.
func forElement(s *jsonschema.Schema, index int) []*jsonschema.Schema {
	first, isTuple := s.Items.([]*jsonschema.Schema)
	rest, _ := s.Items.(*jsonschema.Schema)
	if isTuple {
		rest, _ = s.AdditionalItems.(*jsonschema.Schema)
	} else {
		first = s.PrefixItems
	}
	if index < len(first) {
		return []*jsonschema.Schema{first[index], s.Contains}
	}
	return []*jsonschema.Schema{cmp.Or(rest, s.Items2020, s.UnevaluatedItems), s.Contains}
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
