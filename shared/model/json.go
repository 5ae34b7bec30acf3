package model

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"unicode/utf8"
)

// Marshal is json.Marshal without HTML escapes, so that JSON from callers and brokers keeps its text and size.
func Marshal(v any) ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(v)
	return bytes.TrimSuffix(b.Bytes(), []byte("\n")), err
}

// UnmarshalJSON implements json.Unmarshaler.
func (o *Optional[T]) UnmarshalJSON(data []byte) error {
	*o = Optional[T]{Set: true}
	return json.Unmarshal(data, &o.Value)
}

// MarshalJSON implements json.Marshaler. The tag omitzero leaves out a field that is not set.
func (o Optional[T]) MarshalJSON() ([]byte, error) { return Marshal(o.Value) }

// Shape returns the type that the field's JSON is read as.
func (Optional[T]) Shape() reflect.Type { return reflect.TypeFor[T]() }

// IsNull reports whether raw is absent or JSON's null.
func IsNull(raw json.RawMessage) bool { return len(raw) == 0 || string(raw) == "null" }

// NullToNil returns nil for JSON's null, and any other value as it is.
func NullToNil(raw json.RawMessage) json.RawMessage {
	if IsNull(raw) {
		return nil
	}
	return raw
}

// Compact returns valid JSON without its white space, and nil for JSON's null. Limits count this form.
func Compact(raw json.RawMessage) json.RawMessage {
	var compact bytes.Buffer
	if IsNull(raw) || json.Compact(&compact, raw) != nil {
		return NullToNil(raw)
	}
	return compact.Bytes()
}

// IndentUpTo leaves the JSON as it is if indenting would make it longer than that.
func IndentUpTo(value json.RawMessage, maxBytes int) string {
	var text bytes.Buffer
	if json.Indent(&text, value, "", "  ") != nil || text.Len() > maxBytes {
		return string(value)
	}
	return text.String()
}

// TextList reads a list of strings that a broker wrote. It takes a lone string for a list of one, and
// leaves out whatever is no string. It reports whether the value was absent, null or a proper list.
func TextList(raw json.RawMessage) (texts []string, isProper bool) {
	if IsNull(raw) {
		return nil, true
	}
	var elements []json.RawMessage
	isProper = json.Unmarshal(raw, &elements) == nil
	if !isProper {
		elements = []json.RawMessage{raw}
	}
	for _, element := range elements {
		var text string
		if IsNull(element) || json.Unmarshal(element, &text) != nil {
			isProper = false
		} else if text != "" || isProper {
			texts = append(texts, text)
		}
	}
	return texts, isProper
}

var pointerEscapes = strings.NewReplacer("~", "~0", "/", "~1")

// PointerStep returns what a key adds to a JSON Pointer.
func PointerStep(key string) string { return "/" + pointerEscapes.Replace(key) }

// Depth returns how deeply valid JSON nests.
func Depth(data []byte) int {
	depth := 0
	deepest := 0
	inString := false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case inString && c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
			// A bracket inside a string opens and closes nothing.
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			depth--
		}
	}
	return deepest
}

// Place describes an offset in a text by its line and column, for an error message.
func Place(body []byte, offset int) string {
	before := body[:min(offset, len(body))]
	line := before[bytes.LastIndexByte(before, '\n')+1:]
	return fmt.Sprintf("line %d, column %d", bytes.Count(before, []byte("\n"))+1, utf8.RuneCount(line)+1)
}
