package form

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// Values stay bytes in this package, so that numbers keep their digits and keys their order.

type member struct {
	key   string
	value gjson.Result
}

// membersInOrder returns nothing for a value that is no object.
func membersInOrder(object gjson.Result) (all []member) {
	if !object.IsObject() {
		return nil
	}
	for key, value := range object.ForEach {
		all = append(all, member{key: key.Str, value: value})
	}
	return all
}

func members(object gjson.Result) map[string]gjson.Result {
	all := map[string]gjson.Result{}
	for _, m := range membersInOrder(object) {
		all[m.key] = m.value
	}
	return all
}

// objectOf returns nil if there is no member.
func objectOf(all []member) json.RawMessage {
	var parts [][]byte
	for _, m := range all {
		parts = append(parts, slices.Concat(quote(m.key), []byte(":"), compact(m.value)))
	}
	return enclose("{", parts, "}")
}

// enclose returns nil if there is no part.
func enclose(opening string, parts [][]byte, closing string) json.RawMessage {
	if len(parts) == 0 {
		return nil
	}
	return slices.Concat([]byte(opening), bytes.Join(parts, []byte(",")), []byte(closing))
}

func quote(text string) json.RawMessage {
	// A string always encodes.
	quoted, _ := model.Marshal(text)
	return quoted
}

// compact returns nil for a value that does not exist.
func compact(value gjson.Result) json.RawMessage {
	var text bytes.Buffer
	if json.Compact(&text, []byte(value.Raw)) != nil {
		return nil
	}
	return text.Bytes()
}

// Indent returns valid JSON as a person would read it, and "" for none. JSON that would then fill much
// of a page stays as it is.
func Indent(value json.RawMessage) string {
	const maxBytes = 30_000
	return model.IndentUpTo(value, maxBytes)
}

// spell returns a string without its quotes, and any other value as it is written.
func spell(value gjson.Result) string {
	if value.Type == gjson.String && value.Str != "" {
		return value.Str
	}
	return string(compact(value))
}

// equal compares two values. Numbers must have the same digits.
func equal(a, b gjson.Result) bool { return canonical(a) == canonical(b) }

// canonical writes a value in a way that does not depend on the order of its keys, or on its escapes.
func canonical(value gjson.Result) string {
	var parts []string
	switch {
	case value.IsObject():
		for _, m := range membersInOrder(value) {
			parts = append(parts, strconv.Quote(m.key)+":"+canonical(m.value))
		}
		slices.Sort(parts)
		return "{" + strings.Join(parts, ",") + "}"
	case value.IsArray():
		for _, item := range value.Array() {
			parts = append(parts, canonical(item))
		}
		return "[" + strings.Join(parts, ",") + "]"
	case value.Type == gjson.String:
		return strconv.Quote(value.Str)
	}
	return value.Raw
}

// valueOf is objectOf for an object that is there even if it has no member.
func valueOf(all []member) gjson.Result { return gjson.Parse(cmp.Or(string(objectOf(all)), "{}")) }

// mapItems returns an array with a new value for each item.
func mapItems(array gjson.Result, change func(index int, item gjson.Result) gjson.Result) gjson.Result {
	var parts []string
	for i, item := range array.Array() {
		parts = append(parts, string(compact(change(i, item))))
	}
	return gjson.Parse("[" + strings.Join(parts, ",") + "]")
}
