package form

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// A field's name is the escaped path of its value. These suffixes cannot be a part of such a path.
const (
	asJSONSuffix   = ":json"
	restSuffix     = ":rest"
	standingSuffix = ":standing"
)

func nameOf(group string, property *node) string { return group + "/" + url.QueryEscape(property.key) }

func (n *node) field(name string) *Field {
	f := n.blank
	f.Name = name
	f.node = n
	f.Options = slices.Clone(f.Options)
	return &f
}

// jsonField stands in for a control that cannot hold the value.
func (n *node) jsonField(name, text string) *Field {
	f := n.field(name + asJSONSuffix)
	f.Control = JSON
	f.Options = nil
	f.Hint = "Write this as JSON."
	f.Value = text
	return f
}

func restField(group, text string) *Field {
	return &Field{
		Control: JSON,
		Name:    group + restSuffix,
		Label:   "Other parameters",
		Hint:    "The plan's form has no field for these. Write them as a JSON object.",
		Value:   text,
		isRest:  true,
	}
}

// holding returns the field with a value in it. It is a JSON field unless the usual control gives that
// very value back, so no value is ever changed by being shown.
func (n *node) holding(name string, value gjson.Result) *Field {
	f := n.field(name)
	if f.canStand(value) {
		f.Standing = string(compact(value))
		f.put(gjson.Result{})
	} else {
		f.put(value)
	}
	comesBack := survivesABrowser(f.Value) && equal(gjson.ParseBytes(f.encode(nowhere)), value)
	if value.Exists() && !comesBack {
		return n.jsonField(name, Indent(compact(value)))
	}
	return f
}

// canStand reports whether a value is one that the control shows by being empty.
func (f *Field) canStand(value gjson.Result) bool {
	text := string(compact(value))
	isOption := slices.ContainsFunc(f.Options, func(o Option) bool { return o.Value == text })
	switch {
	case text == "" || f.Control == JSON || (f.Control == Choice && isOption):
		return false
	case f.Control == Text && isHidden(value.Str):
		return true
	}
	return text == "null" || text == emptyValues[f.Control]
}

// emptyValues holds what each control means when it has been emptied.
var emptyValues = map[Control]string{Text: `""`, Lines: "[]", Several: "[]", Rows: "[]", Pairs: "{}", Group: "{}"}

// put writes a value into the field as far as the control allows.
func (f *Field) put(value gjson.Result) {
	var lines []string
	switch f.Control {
	case Group:
		f.putGroup(value)
	case Rows:
		for i, item := range value.Array() {
			f.Fields = append(f.Fields, f.node.item.holding(f.Name+"/"+strconv.Itoa(i), item))
		}
	case Choice:
		f.choose(value)
	case Several:
		f.choose(value.Array()...)
	case Lines:
		for _, item := range value.Array() {
			lines = append(lines, spell(item))
		}
	case Pairs:
		for _, m := range membersInOrder(value) {
			lines = append(lines, m.key+"="+spell(m.value))
		}
	case JSON:
		lines = []string{Indent(compact(value))}
	default:
		lines = []string{spell(value)}
	}
	f.setValue(strings.Join(lines, "\n"))
}

func (f *Field) putGroup(value gjson.Result) {
	given := members(value)
	for _, property := range f.node.properties {
		f.Fields = append(f.Fields, property.holding(nameOf(f.Name, property), given[property.key]))
		delete(given, property.key)
	}
	rest := slices.DeleteFunc(membersInOrder(value), func(m member) bool { return !given[m.key].Exists() })
	if len(rest) > 0 {
		f.Fields = append(f.Fields, restField(f.Name, Indent(objectOf(rest))))
	}
}

func (f *Field) choose(values ...gjson.Result) {
	for _, value := range values {
		i := slices.IndexFunc(f.Options, func(o Option) bool { return equal(gjson.Parse(o.Value), value) })
		if i >= 0 {
			f.Options[i].Selected = true
		}
	}
}

// setValue also sees to it that a text of several lines gets a control that keeps them.
func (f *Field) setValue(text string) {
	f.Value = strings.ReplaceAll(text, "\r\n", "\n")
	f.Multiline = f.Multiline || strings.Contains(f.Value, "\n")
}

// survivesABrowser reports whether a text comes back from a control as it was put in.
func survivesABrowser(text string) bool {
	return !strings.ContainsFunc(text, func(c rune) bool {
		return c == utf8.RuneError || (unicode.IsControl(c) && c != '\n')
	})
}

// presets returns the defaults of the values that are required, because those have to be sent. Any other
// default is only shown, so that the broker remains the one that applies it.
func (n *node) presets() gjson.Result {
	if n.blank.Control != Group && n.hasPreset() {
		return n.preset
	}
	var all []member
	for _, property := range n.properties {
		if preset := property.presets(); property.blank.Required && preset.Exists() {
			all = append(all, member{key: property.key, value: preset})
		}
	}
	return gjson.ParseBytes(objectOf(all))
}
