package query

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"servicemanager/shared/model"
)

// Type is the type of a field.
type Type int

// These are the types that a field can have.
const (
	String Type = iota
	Boolean
	Integer
	Time
)

// example tells the sender of a bad query how to write a literal of the type.
func (t Type) example() string {
	return [...]string{
		String:  "a string in single quotes",
		Boolean: "true or false",
		Integer: "an integer",
		Time:    "a time such as 2020-04-27T11:16:49.1Z",
	}[t]
}

// Field reads one queryable field. Get reports false if the field is null. An empty string counts as null.
type Field struct {
	Type Type
	Get  func(model.Entity) (Value, bool)
}

// Indexed returns a field that has an index. It may be one that only the store can name.
func Indexed(kind model.Kind, name string) Field {
	if field, ok := fields[kind][name]; ok {
		return field
	}
	return internalFields[kind][name]
}

// Lookup finds a field of a kind by its name, or by a path into its context or metadata.
func Lookup(kind model.Kind, name string) (Field, bool) {
	root, path, nested := strings.Cut(name, "/")
	if field, ok := fields[kind][name]; ok || !nested {
		return field, ok
	}
	document, ok := documents[kind][root]
	keys := strings.Split(path, "/")
	return Field{String, func(e model.Entity) (Value, bool) { return valueAt(document(e), keys) }}, ok
}

// valueAt follows the keys into a JSON document. It returns a string without
// its quotes, and any other value as the document spells it.
func valueAt(raw json.RawMessage, keys []string) (Value, bool) {
	for _, key := range keys {
		var object map[string]json.RawMessage
		if json.Unmarshal(raw, &object) != nil {
			return Value{}, false
		}
		raw = object[key]
	}
	var text string
	if json.Unmarshal(raw, &text) != nil {
		text = string(raw)
	}
	return Value{Text: text}, !model.IsNull(raw)
}

func text[E model.Entity](get func(E) string) Field {
	return Field{String, func(e model.Entity) (Value, bool) {
		s := get(e.(E))
		return Value{Text: s}, s != ""
	}}
}

func boolean[E model.Entity](get func(E) bool) Field {
	return Field{Boolean, func(e model.Entity) (Value, bool) {
		return Value{Text: strconv.FormatBool(get(e.(E)))}, true
	}}
}

func integer[E model.Entity](get func(E) int64) Field {
	return Field{Integer, func(e model.Entity) (Value, bool) {
		n := get(e.(E))
		return Value{Number: n}, n != 0
	}}
}

func timestamp[E model.Entity](get func(E) time.Time) Field {
	return Field{Time, func(e model.Entity) (Value, bool) {
		t := get(e.(E))
		return Value{Number: t.UnixMicro()}, !t.IsZero()
	}}
}
