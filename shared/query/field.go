package query

import (
	"cmp"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"golang.org/x/mod/semver"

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
	// isVersion has the text ordered as a semantic version, in which 10.0.0 comes after 9.0.0.
	isVersion bool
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
	get := func(e model.Entity) (Value, bool) { return valueAt(document(e), keys) }
	return Field{Type: String, Get: get}, ok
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
	return Field{Type: String, Get: func(e model.Entity) (Value, bool) {
		s := get(e.(E))
		return Value{Text: s}, s != ""
	}}
}

func version[E model.Entity](get func(E) string) Field {
	field := text(get)
	field.isVersion = true
	return field
}

// compare orders two values of the field. A text that is no semantic version comes before all that are.
func (f Field) compare(a, b Value) int {
	if f.isVersion {
		spelled := func(v Value) string { return "v" + strings.TrimPrefix(v.Text, "v") }
		if semver.IsValid(spelled(a)) || semver.IsValid(spelled(b)) {
			return semver.Compare(spelled(a), spelled(b))
		}
	}
	return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Text, b.Text))
}

func boolean[E model.Entity](get func(E) bool) Field {
	return Field{Type: Boolean, Get: func(e model.Entity) (Value, bool) {
		return Value{Text: strconv.FormatBool(get(e.(E)))}, true
	}}
}

func integer[E model.Entity](get func(E) int64) Field {
	return Field{Type: Integer, Get: func(e model.Entity) (Value, bool) {
		n := get(e.(E))
		return Value{Number: n}, n != 0
	}}
}

func timestamp[E model.Entity](get func(E) time.Time) Field {
	return Field{Type: Time, Get: func(e model.Entity) (Value, bool) {
		t := get(e.(E))
		return Value{Number: t.UnixMicro()}, !t.IsZero()
	}}
}
