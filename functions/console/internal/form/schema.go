package form

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// node is what a part of a schema means for a form.
type node struct {
	// blank is the field before it has a name and a value.
	blank Field
	key   string
	// preset is the schema's default.
	preset gjson.Result
	// empty is the empty list or object, if the schema takes that.
	empty string
	// properties are those of a Group. The item is that of Rows, or the one that gives the type of Lines and Pairs.
	properties []*node
	item       *node
	// branches are those of a Group.
	branches []branch
}

// These bound the work that a schema can cause. One that refers to itself ends in a JSON field.
const (
	maxDepth = 6
	maxNodes = 500
)

// reader turns a schema into nodes.
type reader struct {
	root  gjson.Result
	nodes int
}

func (r *reader) read(key string, schema gjson.Result, depth int) *node {
	r.nodes++
	keywords := r.resolve(schema)
	n := &node{key: key, preset: keywords["default"], blank: describe(key, keywords)}
	if depth > maxDepth || r.nodes > maxNodes {
		return n
	}
	n.blank.Options = optionsOf(keywords)
	switch kind := typeOf(keywords); {
	case n.blank.Options != nil:
		n.blank.Control = Choice
	case r.hasProperties(keywords):
		r.readGroup(n, keywords, depth)
	case hasAlternativeShapes(keywords):
		// No one set of controls fits, so the field stays JSON. Its properties only say what is a secret.
		r.readGroup(n, keywords, depth)
		n.blank.Control = JSON
	case kind == "string":
		n.blank.Control = Text
	case kind == "integer" || kind == "number":
		n.blank.Control = Number
	case kind == "object":
		r.readPairs(n, keywords, depth)
	case kind == "array":
		r.readArray(n, keywords, depth)
	}
	n.blank.Secret = n.blank.Secret && n.blank.Options == nil && n.blank.Control != Number
	n.empty = emptyOf(n, keywords)
	n.blank.Hint = hintFor(n, keywords)
	return n
}

// resolve returns a schema's keywords, with those that its references lead to. Another document is never fetched.
func (r *reader) resolve(schema gjson.Result) map[string]gjson.Result {
	keywords := members(schema)
	for range maxDepth {
		pointer, isLocal := strings.CutPrefix(keywords["$ref"].Str, "#")
		if !isLocal {
			break
		}
		delete(keywords, "$ref")
		target := r.root
		for _, step := range strings.Split(pointer, "/")[1:] {
			target = target.Get(gjson.Escape(unescapeStep.Replace(step)))
		}
		for name, value := range members(target) {
			if !keywords[name].Exists() {
				keywords[name] = value
			}
		}
	}
	return keywords
}

var unescapeStep = strings.NewReplacer("~1", "/", "~0", "~")

// emptyOf returns the empty list or object if the schema takes that, and otherwise "". A group counts as empty if
// all that it requires is.
func emptyOf(n *node, keywords map[string]gjson.Result) string {
	needsValue := func(property *node) bool { return property.blank.Required && property.empty == "" }
	isObject := typeOf(keywords) == "object" || n.blank.Control == Group
	switch {
	case keywords["minItems"].Int() > 0 || keywords["minProperties"].Int() > 0 || n.blank.Control == Choice:
		return ""
	case typeOf(keywords) == "array":
		return "[]"
	case isObject && n.blank.Control != Group && len(keywords["required"].Array()) > 0:
		return ""
	case isObject && !slices.ContainsFunc(n.properties, needsValue):
		return "{}"
	}
	return ""
}

func (r *reader) readPairs(n *node, keywords map[string]gjson.Result, depth int) {
	values := keywords["additionalProperties"]
	if patterns := membersInOrder(keywords["patternProperties"]); len(patterns) == 1 {
		values = patterns[0].value
	}
	n.item = r.read("", values, depth+1)
	if n.item.isTyped() {
		n.blank.Control = Pairs
	}
}

func (r *reader) readArray(n *node, keywords map[string]gjson.Result, depth int) {
	n.item = r.read("", keywords["items"], depth+1)
	switch {
	case n.item.isTyped():
		n.blank.Control = Lines
	case n.item.blank.Control == Group:
		n.blank.Control = Rows
	case n.item.blank.Control == Choice:
		n.blank.Control = Several
		n.blank.Options = n.item.blank.Options
	}
}

// isTyped reports whether the value is typed in as it is.
func (n *node) isTyped() bool { return n.blank.Control == Text || n.blank.Control == Number }

// typeOf returns the one type, other than null, that a schema allows, or "". Some brokers name no type, or
// one that JSON does not have, and then the other keywords tell.
func typeOf(keywords map[string]gjson.Result) string {
	types, _ := model.TextList(json.RawMessage(keywords["type"].Raw))
	types = slices.DeleteFunc(types, func(name string) bool {
		return !slices.Contains([]string{"string", "integer", "number", "boolean", "object", "array"}, name)
	})
	switch {
	case len(types) == 1:
		return types[0]
	case len(types) == 0 && keywords["properties"].IsObject():
		return "object"
	case len(types) == 0 && keywords["items"].IsObject():
		return "array"
	}
	return ""
}

// hasAlternativeShapes reports whether a schema describes its value through other schemas. Those that
// only add rules, such as which keys are required, leave the form as it is, and the API checks them.
func hasAlternativeShapes(keywords map[string]gjson.Result) bool {
	shapes := []string{"properties", "items", "$ref", "allOf", "anyOf", "oneOf"}
	for _, combination := range []string{"allOf", "anyOf", "oneOf"} {
		for _, part := range keywords[combination].Array() {
			inner := members(part)
			if slices.ContainsFunc(shapes, func(name string) bool { return inner[name].Exists() }) {
				return true
			}
		}
	}
	return keywords["$ref"].Exists()
}

// optionsOf returns the values that a schema allows, or nil if it does not list them.
func optionsOf(keywords map[string]gjson.Result) (options []Option) {
	for _, value := range listedValues(keywords) {
		options = append(options, optionFor(value, ""))
	}
	if options == nil && typeOf(keywords) == "boolean" {
		return []Option{{Value: "true", Label: "Yes"}, {Value: "false", Label: "No"}}
	}
	if options != nil {
		return options
	}
	// Alternatives of one value each are how a schema gives its choices titles.
	for _, alternative := range append(keywords["oneOf"].Array(), keywords["anyOf"].Array()...) {
		inner := members(alternative)
		values := listedValues(inner)
		if len(values) != 1 {
			return nil
		}
		options = append(options, optionFor(values[0], inner["title"].Str))
	}
	return options
}

func listedValues(keywords map[string]gjson.Result) []gjson.Result {
	if only := keywords["const"]; only.Exists() {
		return []gjson.Result{only}
	}
	return keywords["enum"].Array()
}

func optionFor(value gjson.Result, title string) Option {
	return Option{Value: string(compact(value)), Label: model.Clip(cmp.Or(title, spell(value)), maxLabelBytes)}
}
