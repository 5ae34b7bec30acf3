package schema

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"servicemanager/shared/model"
)

// findExcess refuses a schema that would take too long to look at, or whose check can grow exponentially.
// It takes all the schemas of the document, which must have no cycle on one value.
func findExcess(root *jsonschema.Schema, all []*jsonschema.Schema) error {
	g := growth{seen: map[string]bool{}}
	if s := g.follow([]*jsonschema.Schema{root}, 0); s != nil {
		return fmt.Errorf("at %s, it can be applied to one value over %d times, so a check would take too long",
			pointerTo(s), maxRepeats)
	}
	var e effort
	for _, s := range all {
		e.addReview(s)
		if e.isTooMuch() {
			return errors.New("it is too intricate to be checked in a short time")
		}
	}
	return nil
}

const (
	// maxRepeats is how often the validator may apply one schema to one value.
	maxRepeats = 1000
	// maxGrowthSteps ends a search that finds nothing. Each check still has its own limit of effort.
	maxGrowthSteps = 200_000
)

// growth searches the paths that parameters can have for one on which schemas multiply.
type growth struct {
	// seen holds the lists of schemas that have been followed.
	seen  map[string]bool
	steps int
}

// follow takes the schemas that are applied to a value, each as often as it is. It returns one that
// is applied too often to that value or to a part of it, or nil.
func (g *growth) follow(schemas []*jsonschema.Schema, depth int) *jsonschema.Schema {
	g.steps += len(schemas)
	if depth > model.MaxJSONDepth || g.steps > maxGrowthSteps || !g.isNew(schemas) {
		return nil
	}
	applied, repeated := g.expand(schemas)
	if repeated != nil {
		return repeated
	}
	parts := schemasByPart(applied)
	for _, part := range slices.Sorted(maps.Keys(parts)) {
		if repeated := g.follow(parts[part], depth+1); repeated != nil {
			return repeated
		}
	}
	return nil
}

func (g *growth) isNew(schemas []*jsonschema.Schema) bool {
	var name strings.Builder
	for _, s := range schemas {
		fmt.Fprintf(&name, "%p", s)
	}
	isNew := !g.seen[name.String()]
	g.seen[name.String()] = true
	return isNew
}

// expand adds the schemas that those given apply to the same value. It stops at one that is there too often.
func (g *growth) expand(schemas []*jsonschema.Schema) (applied []*jsonschema.Schema, repeated *jsonschema.Schema) {
	repeats := map[*jsonschema.Schema]int{}
	for waiting := slices.Clone(schemas); len(waiting) > 0 && g.steps <= maxGrowthSteps; {
		s := waiting[len(waiting)-1]
		waiting = waiting[:len(waiting)-1]
		g.steps += 1 + len(s.Properties) + len(s.PatternProperties) + len(s.Dependencies)
		repeats[s]++
		if repeats[s] > maxRepeats {
			return nil, s
		}
		applied = append(applied, s)
		for _, other := range sameValue(s) {
			// Only one of then and else is applied.
			isUntaken := other == s.Else && s.Then != nil
			if other != nil && !isUntaken {
				waiting = append(waiting, other)
				g.steps++
			}
		}
	}
	return applied, nil
}

// schemasByPart groups the schemas that are applied to the parts of a value. Those of one group can all
// meet the same part. It takes no two patterns to match one key, so that it blames no schema unjustly.
func schemasByPart(applied []*jsonschema.Schema) map[string][]*jsonschema.Schema {
	parts := map[string][]*jsonschema.Schema{}
	add := func(part string, s *jsonschema.Schema) {
		if s != nil {
			parts[part] = append(parts[part], s)
		}
	}
	for _, s := range applied {
		for key, property := range s.Properties {
			add("key "+key, property)
		}
		for pattern, property := range s.PatternProperties {
			add("pattern "+pattern.String(), property)
		}
		additional, _ := s.AdditionalProperties.(*jsonschema.Schema)
		add("another key", cmp.Or(additional, s.UnevaluatedProperties))
		for _, element := range forElement(s, 0) {
			add("the first element", element)
		}
		for _, element := range forElement(s, maxValues) {
			add("a late element", element)
		}
	}
	return parts
}
