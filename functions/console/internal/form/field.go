package form

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// Control is how a field is shown and edited.
type Control string

// These are the controls.
const (
	Text   Control = "text"
	Number Control = "number"
	// Choice has one of its options or none. Yes or no is a Choice, because "not set" is a third answer.
	Choice Control = "choice"
	// Several has any of its options.
	Several Control = "several"
	// Lines is a list of values, and Pairs is an object with any keys. Both have one entry a line.
	Lines Control = "lines"
	Pairs Control = "pairs"
	// Group is an object whose Fields are its properties. Rows is a list whose Fields are groups.
	Group Control = "group"
	Rows  Control = "rows"
	// JSON takes any value.
	JSON Control = "json"
	// Switch is a checkbox. No schema makes one.
	Switch Control = "switch"
)

// Field is one control with what it holds. The console's own forms use it too.
type Field struct {
	Control Control
	// Name is the one that the browser posts. Key is the parameter's own.
	Name, Key         string
	Label, Help, Hint string
	Required          bool
	Secret, Multiline bool
	// Value is the text that was typed, whether it is valid or not.
	Value string
	// Standing is the JSON that the field gives while nothing is typed or chosen. It is an empty value, or stands
	// for a secret. The page carries it beside the control.
	Standing string
	Options  []Option
	// Suggestions are offered for a text, which may still be any other.
	Suggestions []string
	Fields      []*Field
	Faults      []string

	node *node
	// pointer is where the field's value stands in the parameters. It is set when that is encoded.
	pointer string
	// isRest marks the JSON field of a group that holds the keys which its schema does not name.
	isRest bool
}

// nowhere is the pointer of a field that is no part of the parameters.
const nowhere = "-"

// Option is one value of a choice.
type Option struct {
	Value, Label string
	Selected     bool
}

// IsSet reports whether anything is typed, chosen or wrong in the field.
func (f *Field) IsSet() bool {
	isSelected := func(o Option) bool { return o.Selected }
	hasRows := f.Control == Rows && len(f.Fields) > 0
	holdsSomething := f.Value != "" || f.HasHiddenSecret() || hasRows || slices.ContainsFunc(f.Options, isSelected)
	return holdsSomething || f.Faults != nil || slices.ContainsFunc(f.Fields, (*Field).IsSet)
}

// each visits the field and all that are within it.
func (f *Field) each(visit func(*Field)) {
	visit(f)
	for _, inner := range f.Fields {
		inner.each(visit)
	}
}

// encode returns the field's value, or nil if it is not set. What cannot be read becomes a fault of its field.
func (f *Field) encode(pointer string) json.RawMessage {
	f.pointer = pointer
	if value := f.encodeControl(); value != nil || f.Standing == "" {
		return value
	}
	return json.RawMessage(f.Standing)
}

func (f *Field) encodeControl() json.RawMessage {
	// The limit of JSON does not count its white space.
	if f.Control != JSON && !f.fits(len(f.Value)) {
		return nil
	}
	switch f.Control {
	case Group:
		return f.encodeGroup()
	case Pairs:
		return f.encodePairs()
	case Rows, Lines, Several:
		return enclose("[", f.encodeItems(), "]")
	case Choice:
		if chosen := f.encodeItems(); chosen != nil {
			return chosen[0]
		}
		return nil
	case JSON:
		return f.encodeJSON()
	}
	// The white space around one line has come with a paste. A secret and a text of several lines stay as they are.
	text := strings.TrimSpace(f.Value)
	if (f.Secret && f.Control == Text) || strings.Contains(text, "\n") {
		text = f.Value
	}
	if text == "" {
		return nil
	}
	return f.encodeTyped(f.Control, text)
}

func (f *Field) encodeTyped(control Control, text string) json.RawMessage {
	if control == Text {
		return quote(text)
	}
	text = strings.TrimSpace(text)
	if !json.Valid([]byte(text)) || gjson.Parse(text).Type != gjson.Number {
		f.fault("%q is not a number. Write one such as 10 or 2.5.", model.Clip(text, maxLabelBytes))
		return nil
	}
	return json.RawMessage(text)
}

func (f *Field) encodeJSON() json.RawMessage {
	if strings.TrimSpace(f.Value) == "" {
		return nil
	}
	var value json.RawMessage
	err := json.Unmarshal([]byte(f.Value), &value)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		place := model.Place([]byte(f.Value), max(int(syntax.Offset)-1, 0))
		f.fault("This is not JSON at %s: %v.", place, syntax)
		return nil
	}
	// The work on a value grows with its depth times its size, so both are checked first.
	if model.Depth(value) > model.MaxJSONDepth {
		f.fault("This is nested more than %d deep.", model.MaxJSONDepth)
		return nil
	}
	value = compact(gjson.ParseBytes(value))
	if !f.fits(len(value)) {
		return nil
	}
	parsed := gjson.ParseBytes(value)
	if (f.isRest || f.pointer == "") && !parsed.IsObject() {
		f.fault(`This must be an object, such as {"key": "value"}.`)
		return nil
	}
	return value
}

// fits reports whether the API takes parameters of that size, and marks the field if not.
func (f *Field) fits(size int) bool {
	if size > model.MaxValueBytes {
		f.fault("This has %d bytes; the limit for all parameters together is %d KiB.", size, model.MaxValueBytes>>10)
	}
	return size <= model.MaxValueBytes
}

func (f *Field) encodeItems() (items [][]byte) {
	for _, option := range f.Options {
		if option.Selected {
			items = append(items, []byte(option.Value))
		}
	}
	for _, line := range NonEmptyLines(f.Value) {
		if strings.Contains(line, ", ") {
			f.fault("The line %q looks like several values. Write one a line, or use JSON if it is one.",
				model.Clip(line, maxLabelBytes))
			continue
		}
		if item := f.encodeTyped(f.node.item.blank.Control, line); item != nil {
			items = append(items, item)
		}
	}
	for _, row := range f.Fields {
		item := row.encode(f.pointer + "/" + strconv.Itoa(len(items)))
		if item != nil {
			items = append(items, item)
		} else {
			// An empty row is left out. The next one takes its index, and must get that index's faults.
			row.each(func(inner *Field) { inner.pointer = nowhere })
		}
	}
	return items
}

func (f *Field) encodePairs() json.RawMessage {
	all := object{has: map[string]bool{}}
	for _, line := range NonEmptyLines(f.Value) {
		key, text, isPair := strings.Cut(line, "=")
		if !isPair {
			f.fault("The line %q has no =.", model.Clip(line, maxLabelBytes))
			continue
		}
		if HasFurtherPair(text) {
			f.fault("The line %q looks like several pairs. Write one a line, or use JSON if it is one.",
				model.Clip(line, maxLabelBytes))
			continue
		}
		value := f.encodeTyped(f.node.item.blank.Control, strings.TrimSpace(text))
		all.add(f, member{key: strings.TrimSpace(key), value: gjson.ParseBytes(value)})
	}
	return objectOf(all.members)
}

func (f *Field) encodeGroup() json.RawMessage {
	all := object{has: map[string]bool{}}
	for _, inner := range f.Fields {
		if inner.isRest {
			for _, m := range membersInOrder(gjson.ParseBytes(inner.encode(f.pointer))) {
				all.add(inner, m)
			}
			continue
		}
		value := inner.encode(f.pointer + model.PointerStep(inner.node.key))
		all.add(inner, member{key: inner.node.key, value: gjson.ParseBytes(value)})
	}
	return objectOf(all.members)
}

// object collects the members that fields give.
type object struct {
	members []member
	has     map[string]bool
}

// add appends a member that has a value. A key that is there already is a fault, as one value would be lost.
func (o *object) add(from *Field, m member) {
	if !m.value.Exists() {
		return
	}
	if o.has[m.key] {
		from.fault("The key %q is given twice.", model.Clip(m.key, maxLabelBytes))
		return
	}
	o.has[m.key] = true
	o.members = append(o.members, m)
}

// fault notes the first few faults, each once.
func (f *Field) fault(format string, args ...any) {
	const maxFaults = 5
	text := fmt.Sprintf(format, args...)
	if len(f.Faults) < maxFaults && !slices.Contains(f.Faults, text) {
		f.Faults = append(f.Faults, text)
	}
}

var furtherPair = regexp.MustCompile(`[,;] +[\w./-]+ *=`)

// HasFurtherPair reports whether what follows the = of a line goes on as in a=1, b=2.
func HasFurtherPair(value string) bool { return furtherPair.MatchString(value) }

// NonEmptyLines returns the lines of a text that are not blank, without the white space around them.
func NonEmptyLines(text string) (lines []string) {
	for line := range strings.Lines(text) {
		if line := strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	return lines
}
