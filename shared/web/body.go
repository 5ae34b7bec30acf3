package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"servicemanager/shared/model"
	"servicemanager/shared/osb"
)

// Text returns the body as UTF-8, whatever its content type. It drops a byte
// order mark, and converts the body if that mark says that it is UTF-16.
func (r *Request) Text() ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(r.Body, model.MaxBodyBytes+1))
	if err != nil {
		return nil, model.Invalid("The body could not be read to its end.")
	}
	if len(body) > model.MaxBodyBytes {
		return nil, model.Errorf(model.PayloadTooLarge, "The body is over the limit of %d MiB.", model.MaxBodyBytes>>20)
	}
	// A file that has been converted to UTF-16 may still have its UTF-8 mark behind the new one.
	decoder := transform.Chain(unicode.BOMOverride(transform.Nop), unicode.BOMOverride(transform.Nop))
	body, _, err = transform.Bytes(decoder, body)
	if err != nil {
		return nil, model.Invalid("The body begins as UTF-16 and is not.")
	}
	for i := 0; i < len(body); {
		char, size := utf8.DecodeRune(body[i:])
		malformed := char == utf8.RuneError && size == 1
		// A zero byte is valid UTF-8, but in a body it is a sign of UTF-16 without a byte order mark.
		if malformed || char == 0 {
			return nil, model.Invalid(
				"The body is not UTF-8 at %s. Save it as UTF-8, or as UTF-16 with a byte order mark.",
				model.Place(body, i))
		}
		i += size
	}
	return body, nil
}

// Member is one field of a body.
type Member struct {
	Name  string
	Value gjson.Result
}

// Decode reads the body into a T, which is a struct. It refuses a field that T lacks, at any level. Only a
// json.RawMessage is open to anything. An empty or null body counts as {}.
func Decode[T any](r *Request) (value T, err error) {
	members, err := r.Members()
	if err != nil {
		return value, err
	}
	return DecodeMembers[T](members)
}

// Members reads the fields of the body, for a caller who takes some out before it calls DecodeMembers.
func (r *Request) Members() ([]Member, error) {
	body, err := r.Text()
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return nil, err
	}
	if model.Depth(body) > model.MaxJSONDepth {
		return nil, model.Invalid("The body is nested deeper than the limit of %d levels.", model.MaxJSONDepth)
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(body, new(json.RawMessage))); ok {
		place := model.Place(body, max(int(syntax.Offset)-1, 0))
		return nil, model.Invalid("The body is not valid JSON at %s: %v.", place, syntax)
	}
	object := gjson.ParseBytes(body)
	if !object.IsObject() && object.Type != gjson.Null {
		return nil, model.Invalid("The body must be a JSON object.")
	}
	return membersOf(object, "")
}

// DecodeMembers is Decode for what Members has read.
func DecodeMembers[T any](members []Member) (value T, err error) {
	if err := checkMembers(members, reflect.TypeFor[T](), ""); err != nil {
		return value, err
	}
	object := Object(members)
	err = json.Unmarshal(object, &value)
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return value, err
	}
	path := jsonPath(mismatch.Field, reflect.TypeFor[T]())
	subject := "The field"
	if gjson.GetBytes(object, path).IsArray() && mismatch.Value != "array" {
		subject = "A value of the field"
	}
	return value, model.Invalid("%s %s must be %s, not %s.",
		subject, path, typeName(mismatch.Type), model.Clip(mismatch.Value, model.MaxName))
}

// Object returns the JSON object that has the members. Their values keep their text.
func Object(members []Member) []byte {
	fields := make([]string, len(members))
	for i, member := range members {
		fields[i] = string(osb.Text(member.Name)) + ":" + member.Value.Raw
	}
	return []byte("{" + strings.Join(fields, ",") + "}")
}

// jsonPath turns the path in a decoding error into the one that the caller wrote, by dropping
// the names of embedded Go structs. Those are the body's own, and any part with a capital letter.
func jsonPath(field string, body reflect.Type) string {
	var parts []string
	for part := range strings.SplitSeq(field, ".") {
		if part == strings.ToLower(part) && !embeds(body, part) {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, ".")
}

func embeds(t reflect.Type, name string) bool {
	if t.Kind() != reflect.Struct {
		return false
	}
	field, exists := t.FieldByName(name)
	return exists && field.Anonymous
}

func typeName(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Int, reflect.Int64:
		return "a whole number"
	case reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}
