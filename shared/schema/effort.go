package schema

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// The validator cannot be stopped, and a small schema can keep it busy for ever. So the work is
// added up beforehand, and what would take too much is not begun.

// A unit of effort is about a byte that the validator keeps, or a few nanoseconds of its time.
const (
	maxEffort = 24 << 20
	// visitEffort is for applying one schema to one value, which may leave an error behind.
	visitEffort = 300
	// slotEffort is for one place in a list or a path.
	slotEffort = 16
	// sortEffort is for one element of a list that is sorted.
	sortEffort = 100
)

// effort is an upper bound of some work. Its methods stop adding up once it is too much.
type effort struct {
	spent int
	// programs remembers programSize.
	programs map[string]int
}

func (e *effort) isTooMuch() bool { return e.spent > maxEffort }

// isAffordable reports whether the validator may be run on the value.
func isAffordable(s *jsonschema.Schema, value any) bool {
	var e effort
	e.addCheck(s, value, 0)
	return !e.isTooMuch()
}

// addCheck follows the validator, but takes every branch. The depth counts the schemas on the way here.
func (e *effort) addCheck(s *jsonschema.Schema, value any, depth int) {
	if s == nil || e.isTooMuch() {
		return
	}
	e.spent += visitEffort + slotEffort*depth
	if !allowsType([]*jsonschema.Schema{s}, value) {
		return
	}
	e.spent += sortEffort * (len(s.Dependencies) + len(s.DependentSchemas))
	e.addComparisons(s, value)
	for _, other := range sameValue(s) {
		e.addCheck(other, value, depth+1)
	}
	switch value := value.(type) {
	case object:
		e.addMembers(s, value, depth+1)
	case []any:
		e.addElements(s, value, depth+1)
	case string:
		e.addText(s, value)
	case json.Number:
		e.spent += weightOf(value)
	}
}

func (e *effort) addComparisons(s *jsonschema.Schema, value any) {
	if s.Const != nil {
		e.spent += weightOf(*s.Const) + weightOf(value)
	}
	if s.Enum == nil {
		return
	}
	e.spent += weightOf(s.Enum.Values)
	// Two texts compare at once, but a number is parsed anew for each comparison.
	if _, isText := value.(string); !isText {
		e.spent += len(s.Enum.Values) * weightOf(value)
	}
}

func (e *effort) addMembers(s *jsonschema.Schema, members object, depth int) {
	for _, key := range requiredBy(s) {
		e.spent += slotEffort + len(key)
	}
	e.spent += slotEffort * len(s.DependentRequired)
	for key, member := range members {
		if e.isTooMuch() {
			return
		}
		e.spent += slotEffort + len(key)
		named, isCovered := s.Properties[key]
		e.addCheck(named, member, depth)
		for pattern, other := range s.PatternProperties {
			e.addMatch(pattern, key)
			// A pattern that backtracks has a time limit to keep, so it is not tried here.
			linear, isLinear := pattern.(*regexp.Regexp)
			matches := isLinear && !e.isTooMuch() && linear.MatchString(key)
			if matches || !isLinear {
				e.addCheck(other, member, depth)
			}
			isCovered = isCovered || matches
		}
		if additional, isSchema := s.AdditionalProperties.(*jsonschema.Schema); isSchema && !isCovered {
			e.addCheck(additional, member, depth)
		}
		e.addCheck(s.PropertyNames, key, depth)
		e.addCheck(s.UnevaluatedProperties, member, depth)
	}
}

func (e *effort) addElements(s *jsonschema.Schema, elements []any, depth int) {
	if s.UniqueItems {
		// The validator compares each pair in a list of up to this length, and hashes a longer one.
		const longestCompared = 20
		passes := len(elements)
		if passes > longestCompared {
			passes = 2
		}
		e.spent += passes * weightOf(elements)
	}
	for i, element := range elements {
		if e.isTooMuch() {
			return
		}
		e.spent += slotEffort
		for _, other := range forElement(s, i) {
			e.addCheck(other, element, depth)
		}
	}
}

func (e *effort) addText(s *jsonschema.Schema, text string) {
	e.spent += len(text)
	if s.Pattern != nil {
		e.addMatch(s.Pattern, text)
	}
	if s.Format != nil && s.Format.Name == "regex" {
		e.spent += instructionBytes * programSize(text)
	}
}

// addMatch allows for the worst case, in which much of the program is alive at each character.
func (e *effort) addMatch(pattern jsonschema.Regexp, text string) {
	size, isKnown := e.programs[pattern.String()]
	if !isKnown {
		if e.programs == nil {
			e.programs = map[string]int{}
		}
		size = programSize(pattern.String())
		e.programs[pattern.String()] = size
	}
	e.spent += slotEffort + size*len(text)/2
}

// weightOf is the effort of comparing or printing a value.
func weightOf(value any) int {
	const numberEffort, exponentEffort = 40, 400
	weight := 2
	switch value := value.(type) {
	case object:
		for key, member := range value {
			weight += len(key) + weightOf(member)
		}
	case []any:
		for _, element := range value {
			weight += weightOf(element)
		}
	case string:
		weight += len(value)
	case json.Number:
		weight += numberEffort + len(value)
		if strings.ContainsAny(string(value), "eE") {
			weight += exponentEffort
		}
	}
	return weight
}

// addReview is for what findContradiction and isDefault do with one of a document's schemas.
func (e *effort) addReview(s *jsonschema.Schema) {
	if s.Default != nil {
		e.addCheck(s, *s.Default, 0)
		e.spent += sortEffort * len(reachable(s, children))
	}
	always := conjuncts(s)
	for _, alternative := range alternatives(s) {
		if e.isTooMuch() {
			return
		}
		var questions, answers int
		for _, other := range slices.Concat(always, conjuncts(alternative)) {
			e.spent += sortEffort
			answers += slotEffort + sortEffort*len(other.PatternProperties)
			questions += len(requiredBy(other))
			if other.Enum != nil {
				questions += len(other.Enum.Values)
			}
		}
		e.spent += questions * answers
	}
}
