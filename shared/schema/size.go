package schema

import (
	"errors"
	"fmt"
	"regexp/syntax"
	"strings"
)

// These limit what the compiler is given. Its time grows with the square of the number of schemas.
const (
	maxObjects      = 3000
	maxValues       = 50_000
	maxInstructions = 100_000
	// instructionBytes is about the memory that one instruction of a pattern takes while it is compiled.
	instructionBytes = 200
)

// size is what a schema's document holds.
type size struct {
	objects, values, instructions int
	// hasInnerID and hasDynamicReference together mean that a reference's target depends on the way to it.
	hasInnerID, hasDynamicReference bool
}

func sizeOf(document any) size {
	var s size
	s.add(document)
	return s
}

func (s *size) add(value any) {
	s.values++
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			s.add(element)
		}
	case object:
		s.addObject(value)
	case bool:
		// A boolean may be a schema, too.
		s.objects++
	}
}

func (s *size) addObject(members object) {
	isRoot := s.objects == 0
	s.objects++
	for key, member := range members {
		text, isText := member.(string)
		switch {
		case key == "pattern" && isText:
			s.addPattern(text)
		case key == "patternProperties":
			patterns, _ := member.(object)
			for pattern := range patterns {
				s.addPattern(pattern)
			}
		case key == "$id" && isText && !isRoot:
			s.hasInnerID = true
		case key == "$dynamicRef" || key == "$recursiveRef":
			s.hasDynamicReference = true
		}
		s.add(member)
	}
}

func (s *size) addPattern(expression string) {
	if s.instructions <= maxInstructions {
		s.instructions += programSize(expression)
	}
}

func (s size) check() error {
	switch {
	case s.objects > maxObjects:
		return fmt.Errorf("it has more than %d objects and booleans", maxObjects)
	case s.values > maxValues:
		return fmt.Errorf("it has more than %d values", maxValues)
	case s.instructions > maxInstructions:
		return errors.New("its patterns are too large")
	case s.hasInnerID && s.hasDynamicReference:
		return errors.New("it has dynamic references among several $id, so the time of a check cannot be foreseen")
	}
	return nil
}

// share is how much of the cache the compiled schema fills.
func (s size) share() float64 {
	const smallest = 1.0 / 64
	fullest := max(float64(s.objects)/maxObjects, float64(s.values)/maxValues, float64(s.instructions)/maxInstructions)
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
