package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"servicemanager/shared/model"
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
	isUTF16 := bytes.HasPrefix(body, []byte{0xff, 0xfe}) || bytes.HasPrefix(body, []byte{0xfe, 0xff})
	if isUTF16 {
		body, err = unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM).NewDecoder().Bytes(body)
		if err != nil {
			return nil, model.Invalid("The body begins as UTF-16 and is not.")
		}
	}
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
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

// Decode reads the body into a T. An empty or null body counts as {}.
func Decode[T any](r *Request) (value T, err error) {
	body, err := r.Text()
	if err != nil {
		return value, err
	}
	return Parse[T](body)
}

// Parse is Decode for a body that Text has read.
func Parse[T any](body []byte) (value T, err error) {
	if len(bytes.TrimSpace(body)) == 0 {
		return value, nil
	}
	if model.Depth(body) > model.MaxJSONDepth {
		return value, model.Invalid("The body is nested deeper than the limit of %d levels.", model.MaxJSONDepth)
	}
	err = json.Unmarshal(body, &value)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		place := model.Place(body, max(int(syntax.Offset)-1, 0))
		return value, model.Invalid("The body is not valid JSON at %s: %v.", place, syntax)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return value, model.Invalid("The body must be a JSON object.")
		}
		return value, model.Invalid("The field %s must be %s, not %s.",
			jsonPath(mismatch.Field, reflect.TypeFor[T]()), typeName(mismatch.Type), mismatch.Value)
	}
	return value, err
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
	case reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}
