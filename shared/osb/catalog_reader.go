package osb

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"servicemanager/shared/model"
)

// findings are what is wrong with a catalog, each with its place. A fault gets the catalog refused. An
// oddity is in an optional value, and becomes a warning on its offering or plan.
type findings struct {
	faults, oddities []string
	// isLimited applies the limits that keep the memory and the writes of a catalog in proportion to its size.
	isLimited bool
	// entries counts the offerings and plans so far, and repeatedBytes what plans repeat of their offerings.
	entries, repeatedBytes int
}

// reader reads the fields of one object in a catalog. It notes each finding and goes on, so that one error
// can list them all.
type reader struct {
	// place is the object's path in the catalog, such as "services[0].plans[1]".
	place string
	// entryPlace is the place of the offering or the plan that the object is, or is a part of.
	entryPlace string
	fields     object
	found      *findings
	// warnings are those of that offering or plan.
	warnings *[]string
}

func (r reader) placeOf(field string) string { return strings.Trim(r.place+"."+field, ".") }

func (r reader) fault(field, format string, args ...any) {
	r.found.faults = append(r.found.faults, r.placeOf(field)+" "+fmt.Sprintf(format, args...))
}

// warn leaves the entry's place out of the warning, which would otherwise change whenever the entry moves.
func (r reader) warn(field, format string, args ...any) {
	oddity := r.placeOf(field) + " " + fmt.Sprintf(format, args...)
	r.found.oddities = append(r.found.oddities, oddity)
	*r.warnings = append(*r.warnings, strings.TrimPrefix(oddity, r.entryPlace+".")+".")
}

// entry returns a reader for an offering or a plan, and notes a fault if raw is no object.
func (r reader) entry(name string, raw json.RawMessage) reader {
	inner := reader{place: r.placeOf(name), entryPlace: r.placeOf(name), found: r.found, warnings: new([]string)}
	if !inner.read(raw) {
		r.fault(name, "must be an object")
	}
	return inner
}

// part returns a reader for an optional object inside this one.
func (r reader) part(field string) reader {
	inner := r
	inner.place = r.placeOf(field)
	inner.fields = nil
	if !inner.read(r.fields[field]) {
		r.warn(field, "is not an object, and is ignored")
	}
	return inner
}

// read accepts [] as an empty object, because that is how PHP and Lua write one.
func (r *reader) read(raw json.RawMessage) (isObject bool) {
	return model.IsNull(raw) || string(raw) == "[]" || json.Unmarshal(raw, &r.fields) == nil
}

// objectAt returns an optional object as the broker wrote it, or nil.
func (r reader) objectAt(field string) json.RawMessage {
	if !bytes.HasPrefix(r.fields[field], []byte("{")) {
		return nil
	}
	return r.fields[field]
}

// entries returns the elements of the array of offerings or plans. It reports false if that is absent or null.
func (r reader) entries(field string) (elements []json.RawMessage, isListed bool) {
	isListed = !model.IsNull(r.fields[field])
	if !isListed {
		return nil, false
	}
	decoder := json.NewDecoder(bytes.NewReader(r.fields[field]))
	if opening, _ := decoder.Token(); opening != json.Delim('[') {
		r.fault(field, "must be an array")
		return nil, true
	}
	for decoder.More() {
		r.found.entries++
		if r.found.isLimited && r.found.entries > model.MaxCatalogEntries {
			r.fault(field, "takes the catalog past the limit of %d offerings and plans", model.MaxCatalogEntries)
			return nil, true
		}
		var element json.RawMessage
		// The whole catalog has been found to be valid JSON.
		_ = decoder.Decode(&element)
		elements = append(elements, element)
	}
	return elements, true
}

// mayRepeat counts the fields of an offering that each of its plans is stored with. It notes a
// fault, and reports false, once those of all offerings are larger than a catalog may be.
func (r reader) mayRepeat(plans int, fields ...string) bool {
	for _, field := range fields {
		r.found.repeatedBytes += plans * len(r.fields[field])
	}
	if r.found.isLimited && r.found.repeatedBytes > model.MaxCatalogBytes {
		r.fault("plans", "are each stored with their offering's %s, which together pass the limit of %d MiB",
			strings.Join(fields, ", "), model.MaxCatalogBytes>>20)
		return false
	}
	return true
}

// optional returns a field's value, or the fallback if it is absent, null or of another type. A boolean
// or a number is also read from inside a string, where templates tend to put it.
func optional[T bool | float64 | string](r reader, field, kind string, fallback T) T {
	raw := r.fields[field]
	value := fallback
	if model.IsNull(raw) || json.Unmarshal(raw, &value) == nil {
		return value
	}
	var text string
	if json.Unmarshal(raw, &text) == nil && json.Unmarshal([]byte(strings.ToLower(text)), &value) == nil {
		r.warn(field, "is a string, and is read as %v", value)
		return value
	}
	r.warn(field, "is not %s, and is ignored", kind)
	return fallback
}

func (r reader) flag(field string, fallback bool) bool {
	return optional(r, field, "true or false", fallback)
}

func (r reader) text(field string) string { return optional(r, field, "a string", "") }

func (r reader) textList(field string) []string {
	if len(r.fields[field]) > model.MaxValueBytes {
		// Reading it would take much memory, and checkSize refuses its entry anyway.
		return nil
	}
	texts, isProper := model.TextList(r.fields[field])
	if !isProper {
		reading := model.Clip(fmt.Sprintf("%q", texts), model.MaxName)
		r.warn(field, "is not an array of strings, and is read as %s", reading)
	}
	return texts
}

func (r reader) required(field string) string {
	var text string
	if json.Unmarshal(r.fields[field], &text) != nil || text == "" {
		r.fault(field, "must be a non-empty string")
	}
	return text
}

// unique reads a required field whose value must be unique. The map seen holds the place of each value
// that has been read so far.
func (r reader) unique(field string, seen map[string]string) string {
	text := r.required(field)
	if other, taken := seen[text]; taken && text != "" {
		r.fault(field, "%q is also that of %s", model.Clip(text, model.MaxName), other)
	}
	if strings.Contains(text, replacementChar) {
		r.fault(field, "%q is not UTF-8", model.Clip(text, model.MaxName))
	}
	seen[text] = r.place
	return text
}

func (r reader) checkSize(name string) {
	size := 0
	for key, value := range r.fields {
		size += len(key) + len(value)
	}
	if size > model.MaxValueBytes {
		bySize := func(a, b string) int { return len(r.fields[a]) - len(r.fields[b]) }
		largest := slices.MaxFunc(slices.Sorted(maps.Keys(r.fields)), bySize)
		r.fault("", "(%q) has %d bytes, most of them in %s; the limit is %d KiB",
			model.Clip(name, model.MaxName), size, model.Clip(largest, model.MaxName), model.MaxValueBytes>>10)
	}
}
