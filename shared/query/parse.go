package query

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"servicemanager/shared/model"
)

// ParseFields parses a field query on entities of a kind.
func ParseFields(kind model.Kind, text string) (Query, error) {
	return (&parser{text: text, kind: kind}).query()
}

// ParseLabels parses a label query.
func ParseLabels(text string) (Query, error) {
	return (&parser{text: text, labels: true}).query()
}

type parser struct {
	text   string
	kind   model.Kind
	labels bool
	// pos is the offset of the next byte to read.
	pos int
	// start is the offset of the latest token, which is where an error points.
	start int
}

func (p *parser) fail(format string, args ...any) error {
	code := model.InvalidFieldQuery
	name := "field"
	if p.labels {
		code = model.InvalidLabelQuery
		name = "label"
	}
	position := utf8.RuneCountInString(p.text[:p.start]) + 1
	reason := fmt.Sprintf(format, args...)
	return model.Errorf(code, "The %s query is invalid at position %d: %s.", name, position, reason)
}

// rest skips white space and returns what is left.
func (p *parser) rest() string {
	rest := strings.TrimLeftFunc(p.text[p.pos:], unicode.IsSpace)
	p.pos = len(p.text) - len(rest)
	p.start = p.pos
	return rest
}

// word reads up to white space or one of the stop characters.
func (p *parser) word(stops string) string {
	rest := p.rest()
	endsWord := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(stops, r) }
	if end := strings.IndexFunc(rest, endsWord); end >= 0 {
		rest = rest[:end]
	}
	p.pos += len(rest)
	return rest
}

// accept reads the symbol if it comes next, and reports whether it did.
func (p *parser) accept(symbol string) bool {
	found := strings.HasPrefix(p.rest(), symbol)
	if found {
		p.pos += len(symbol)
	}
	return found
}

func (p *parser) query() (Query, error) {
	var q Query
	for {
		predicate, err := p.predicate()
		if err != nil {
			return nil, err
		}
		q = append(q, predicate)
		if p.rest() == "" {
			return q, nil
		}
		if word := p.word(""); word != "and" {
			return nil, p.fail("expected 'and' or the end, found %q", word)
		}
	}
}

func (p *parser) predicate() (Predicate, error) {
	predicate := Predicate{Label: p.labels, Key: p.word("")}
	if predicate.Key == "" {
		return predicate, p.fail("expected a name, as in: name eq 'value'")
	}
	// No label's key has one of these, and no field's name. A path into a field may have any character.
	isPath := !p.labels && strings.Contains(predicate.Key, "/")
	if strings.ContainsAny(predicate.Key, "=,") && !isPath {
		return predicate, p.fail("%q is not a name; write terms as in: a eq 'b' and c ne 'd'", predicate.Key)
	}
	if !p.labels {
		field, known := Lookup(p.kind, predicate.Key)
		if !known {
			names := strings.Join(slices.Sorted(maps.Keys(fields[p.kind])), ", ")
			return predicate, p.fail("%q is not a field; the fields are %s", predicate.Key, names)
		}
		predicate.field = field
	}
	predicate.Operator = Operator(p.word("'("))
	values, err := p.operands(predicate)
	predicate.Values = values
	const fewValues = 8
	if len(values) > fewValues {
		predicate.listed = make(map[Value]bool, len(values))
		for _, value := range values {
			predicate.listed[value] = true
		}
	}
	return predicate, err
}

// operands reads the literals that follow the predicate's operator.
func (p *parser) operands(predicate Predicate) ([]Value, error) {
	op := predicate.Operator
	fieldType := predicate.field.Type
	cannotOrder := op.comparesOrder() && (p.labels || fieldType == Boolean)
	cannotContain := (op == Contains || op == IContains) && fieldType != String
	if cannotOrder || cannotContain {
		return nil, p.fail("%s does not apply to %q", op, predicate.Key)
	}
	switch op {
	case Exists, NotExists:
		return nil, nil
	case In, NotIn:
		return p.list(predicate)
	case Eq, En, Ne, Gt, Ge, Lt, Le, Contains, IContains:
		value, err := p.operand(predicate)
		if err != nil {
			return nil, err
		}
		return []Value{value}, nil
	default:
		return nil, p.fail("expected one of eq, en, ne, gt, ge, lt, le, in, notin, contains, icontains, "+
			"exists and notexists, found %q", op)
	}
}

func (p *parser) list(predicate Predicate) ([]Value, error) {
	if !p.accept("(") {
		return nil, p.fail("expected '('")
	}
	var values []Value
	for !p.accept(")") {
		if values != nil && !p.accept(",") {
			return nil, p.fail("expected ',' or ')'")
		}
		value, err := p.operand(predicate)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

// operand reads a literal. If the field has a fixed set of values, a literal that can match none of them
// is refused, because it must be a misspelling.
func (p *parser) operand(predicate Predicate) (Value, error) {
	value, err := p.literal(predicate.field.Type)
	choices := fixedValues[p.kind][predicate.Key]
	if err != nil || choices == nil || predicate.Operator.comparesOrder() {
		return value, err
	}
	predicate.Values = []Value{value}
	if !slices.ContainsFunc(choices, func(choice string) bool { return predicate.hits(Value{Text: choice}) }) {
		return value, p.fail("%s is never %q; its values are '%s'",
			predicate.Key, value.Text, strings.Join(choices, "', '"))
	}
	return value, nil
}

// literal reads a value of a type. Any literal may be quoted. A boolean, an
// integer or a time that is compared with a string needs no quotes, and stands
// for the text that spells it.
func (p *parser) literal(t Type) (Value, error) {
	var text string
	quoted := p.accept("'")
	if quoted {
		var closed bool
		text, closed = p.quoted()
		if !closed {
			return Value{}, p.fail("the quote is never closed")
		}
	} else {
		text = p.word(",)")
	}
	isBoolean := text == "true" || text == "false"
	integer, integerErr := strconv.ParseInt(text, 10, 64)
	moment, timeErr := time.Parse(time.RFC3339, text)
	needsNoQuotes := isBoolean || integerErr == nil || timeErr == nil
	switch {
	case t == String && (quoted || needsNoQuotes):
		return Value{Text: text}, nil
	case t == Boolean && isBoolean:
		return Value{Text: text}, nil
	case t == Integer && integerErr == nil:
		return Value{Number: integer}, nil
	case t == Time && timeErr == nil:
		return Value{Number: moment.UnixMicro()}, nil
	}
	return Value{}, p.fail("expected %s, found %q", t.example(), text)
}

// quoted reads up to the closing quote. Two quotes in a row stand for one quote in the text.
func (p *parser) quoted() (text string, closed bool) {
	var b strings.Builder
	for {
		part, rest, found := strings.Cut(p.text[p.pos:], "'")
		if !found {
			return "", false
		}
		b.WriteString(part)
		p.pos += len(part) + 1
		if !strings.HasPrefix(rest, "'") {
			return b.String(), true
		}
		b.WriteByte('\'')
		p.pos++
	}
}
