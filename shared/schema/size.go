package schema

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// These limit what the compiler is given. Its time grows with the square of the number of subschemas,
// and it keeps the whole path of each.
const (
	maxSubschemas   = 3000
	maxValues       = 50_000
	maxPathBytes    = 1 << 20
	maxInstructions = 100_000
	// instructionBytes is about the memory that one instruction of a pattern takes while it is compiled.
	instructionBytes = 200
)

// size is what a schema's document holds. It takes whatever may be a subschema for one.
type size struct {
	subschemas, values, pathBytes, instructions int
	patterns                                    map[string]bool
	hasInnerID                                  bool
}

// flagKeywords take a boolean that the compiler makes no schema of.
var flagKeywords = []string{
	"additionalItems", "additionalProperties", "const", "default", "deprecated",
	"exclusiveMaximum", "exclusiveMinimum", "readOnly", "uniqueItems", "writeOnly",
}

func sizeOf(document any) size {
	s := size{patterns: map[string]bool{}}
	s.add(document, "", 0)
	return s
}

// add takes a value with its key, and with the length of the path to it.
func (s *size) add(value any, key string, pathBytes int) {
	s.values++
	pathBytes += len(key) + 1
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			s.add(element, "", pathBytes)
		}
	case object:
		s.addObject(value, key, pathBytes)
	case bool:
		if !slices.Contains(flagKeywords, key) {
			s.addSubschemas(1, pathBytes)
		}
	case string:
		s.hasInnerID = s.hasInnerID || (key == "$id" && pathBytes > len("/$id/"))
		if key == "pattern" {
			s.addPattern(value)
		}
	}
}

func (s *size) addObject(members object, key string, pathBytes int) {
	s.addSubschemas(1, pathBytes)
	if key == "dependencies" || key == "dependentRequired" {
		s.addSubschemas(len(members), pathBytes)
	}
	for name, member := range members {
		if key == "patternProperties" {
			s.addPattern(name)
		}
		s.add(member, name, pathBytes)
	}
}

func (s *size) addSubschemas(count, pathBytes int) {
	s.subschemas += count
	s.pathBytes += count * pathBytes
}

// addPattern counts equal patterns once, because they are compiled once.
func (s *size) addPattern(expression string) {
	if s.instructions <= maxInstructions && !s.patterns[expression] {
		s.patterns[expression] = true
		s.instructions += programSize(expression)
	}
}

func (s size) check() error {
	switch {
	case s.subschemas > maxSubschemas:
		return fmt.Errorf("it has more than %d subschemas", maxSubschemas)
	case s.values > maxValues:
		return fmt.Errorf("it has more than %d values", maxValues)
	case s.pathBytes > maxPathBytes:
		return errors.New("its keys are too long for the number of subschemas below them")
	case s.instructions > maxInstructions:
		return errors.New("its patterns are too large")
	}
	return nil
}

// checkReferences refuses a dynamic reference whose target depends on the way to it. It cannot
// do that if the whole schema is one resource, which has no inner $id and refers to no metaschema.
func (s size) checkReferences(all []*jsonschema.Schema) error {
	isDynamic := func(s *jsonschema.Schema) bool { return s.DynamicRef != nil || s.RecursiveRef != nil }
	isForeign := func(s *jsonschema.Schema) bool { return !strings.HasPrefix(s.Location, resourceName+"#") }
	hasSeveralResources := s.hasInnerID || slices.ContainsFunc(all, isForeign)
	if hasSeveralResources && slices.ContainsFunc(all, isDynamic) {
		return errors.New("it has dynamic references among several resources, so its check cannot be foreseen")
	}
	return nil
}

// share is how much of the cache the compiled schema fills.
func (s size) share() float64 {
	const smallest = 1.0 / 64
	fullest := max(float64(s.subschemas)/maxSubschemas, float64(s.values)/maxValues,
		float64(s.pathBytes)/maxPathBytes, float64(s.instructions)/maxInstructions)
	return max(fullest/2, smallest)
}

// programSize is about the number of instructions that a pattern compiles to.
func programSize(expression string) int {
	// A class such as \pL is one instruction, but has a table of its own that takes as much memory as many.
	const classSize = 30
	tables := classSize * (strings.Count(expression, `\p`) + strings.Count(expression, `\P`))
	if tables+len(expression) > maxInstructions {
		return tables + len(expression)
	}
	parsed, err := syntax.Parse(expression, syntax.Perl)
	if tooLarge, ok := errors.AsType[*syntax.Error](err); ok && tooLarge.Code == syntax.ErrLarge {
		return maxInstructions + 1
	}
	if err != nil {
		return tables + len(expression)
	}
	return tables + instructionsIn(parsed)
}

func instructionsIn(pattern *syntax.Regexp) int {
	count := 1
	if pattern.Op == syntax.OpLiteral {
		count = len(pattern.Rune)
	}
	for _, part := range pattern.Sub {
		count += instructionsIn(part)
	}
	if pattern.Op == syntax.OpRepeat {
		count *= max(pattern.Min, pattern.Max, 1)
	}
	return count
}
