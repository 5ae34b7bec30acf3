// Package query parses field and label queries and matches entities against them.
package query

import (
	"slices"
	"strings"

	"servicemanager/shared/model"
)

// Operator compares a field or a label with literals.
type Operator string

// These are the operators. En means "equal or null", and IContains ignores case.
const (
	Eq        Operator = "eq"
	En        Operator = "en"
	Ne        Operator = "ne"
	Gt        Operator = "gt"
	Ge        Operator = "ge"
	Lt        Operator = "lt"
	Le        Operator = "le"
	In        Operator = "in"
	NotIn     Operator = "notin"
	Contains  Operator = "contains"
	IContains Operator = "icontains"
	Exists    Operator = "exists"
	NotExists Operator = "notexists"
)

func (o Operator) comparesOrder() bool {
	switch o {
	case Gt, Ge, Lt, Le:
		return true
	default:
		return false
	}
}

// Query holds when all its predicates do. The empty one matches everything.
type Query []Predicate

// Predicate is one term of a query.
type Predicate struct {
	Label    bool
	Key      string
	Operator Operator
	Values   []Value
	field    Field
	// listed holds the Values again if they are many, so that a long list of them is not searched for each label value.
	listed map[Value]bool
}

// Value is a literal or the value of a field. A boolean or a string is held in
// Text. An integer, or a time in microseconds, is held in Number.
type Value struct {
	Text   string
	Number int64
}

// Where returns the predicate that a text field has one of the values. The kind must have that field.
func Where(kind model.Kind, field string, values ...string) Predicate {
	p := Predicate{Key: field, Operator: In, field: fields[kind][field]}
	for _, v := range values {
		p.Values = append(p.Values, Value{Text: v})
	}
	return p
}

// Names reports whether the query tests one of the fields.
func (q Query) Names(fields ...string) bool {
	return slices.ContainsFunc(q, func(p Predicate) bool { return !p.Label && slices.Contains(fields, p.Key) })
}

// Matches evaluates the query.
func (q Query) Matches(e model.Entity) bool {
	for _, p := range q {
		if !p.matches(e) {
			return false
		}
	}
	return true
}

func (p Predicate) matches(e model.Entity) bool {
	if p.Label {
		return p.matchesLabel(e.Base().Labels[p.Key])
	}
	return p.matchesField(e)
}

// matchesLabel tests the values of one label. An entity without the label matches neither "ne" nor "notin".
func (p Predicate) matchesLabel(values []string) bool {
	hit := slices.ContainsFunc(values, func(v string) bool { return p.hits(Value{Text: v}) })
	if p.Operator == Ne || p.Operator == NotIn {
		return len(values) > 0 && !hit
	}
	return p.decide(len(values) > 0, hit)
}

// matchesField tests one field. Unlike a missing label, a null field matches "ne" and "notin".
func (p Predicate) matchesField(e model.Entity) bool {
	value, present := p.field.Get(e)
	hit := present && p.hits(value)
	if p.Operator == Ne || p.Operator == NotIn {
		return !hit
	}
	return p.decide(present, hit)
}

// decide evaluates the operators that treat labels and fields alike.
func (p Predicate) decide(present, hit bool) bool {
	switch p.Operator {
	case Exists:
		return present
	case NotExists:
		return !present
	case En:
		return hit || !present
	default:
		return hit
	}
}

// hits compares one value with the literals. It treats "ne" as "eq" and "notin" as "in", and its callers negate that.
func (p Predicate) hits(v Value) bool {
	if p.Operator == Contains {
		return strings.Contains(v.Text, p.Values[0].Text)
	}
	if p.Operator == IContains {
		return strings.Contains(strings.ToLower(v.Text), strings.ToLower(p.Values[0].Text))
	}
	if p.listed != nil {
		return p.listed[v]
	}
	if !p.Operator.comparesOrder() {
		return slices.Contains(p.Values, v)
	}
	order := p.field.compare(v, p.Values[0])
	switch {
	case order > 0:
		return p.Operator == Gt || p.Operator == Ge
	case order < 0:
		return p.Operator == Lt || p.Operator == Le
	default:
		return p.Operator == Ge || p.Operator == Le
	}
}
