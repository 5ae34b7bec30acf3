package form

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// This file reads the properties of an object, also those that only a condition names.

// branch is a schema that applies to an object beside the object's own, always or under a condition.
type branch struct {
	keywords map[string]gjson.Result
	isAlways bool
	// trigger is the key whose presence makes it apply, if that is its condition.
	trigger string
	// test holds the properties whose values decide whether it applies.
	test gjson.Result
	// isOneOfSeveral is set if the trigger alone does not make it apply.
	isOneOfSeveral bool
}

// choices returns the values that the branch is for, of each key that decides whether it applies.
func (b branch) choices() map[string][]gjson.Result {
	all := map[string][]gjson.Result{}
	for _, m := range membersInOrder(b.test) {
		if values := listedValues(members(m.value)); len(values) > 0 {
			all[m.key] = values
		}
	}
	return all
}

// surelyAppliesTo reports false if the branch does not apply to an object, or has a condition that it cannot judge.
func (b branch) surelyAppliesTo(object map[string]gjson.Result) bool {
	choices := b.choices()
	for key, values := range choices {
		if !slices.ContainsFunc(values, func(value gjson.Result) bool { return equal(value, object[key]) }) {
			return false
		}
	}
	return (b.trigger == "" || object[b.trigger].Exists()) && (len(choices) > 0 || !b.isOneOfSeveral)
}

func (b branch) required() (keys []string) {
	for _, key := range b.keywords["required"].Array() {
		keys = append(keys, key.Str)
	}
	return keys
}

// branchesOf returns an object's own schema, and then those that it brings in, at any depth.
func (r *reader) branchesOf(keywords map[string]gjson.Result) []branch {
	const maxBranches = 100
	all := []branch{{keywords: keywords, isAlways: true}}
	add := func(b branch, schema gjson.Result) {
		if schema.IsArray() {
			b.keywords = map[string]gjson.Result{"required": schema}
		} else if len(all) < maxBranches {
			b.keywords = r.resolve(schema)
		}
		if len(all) < maxBranches && len(b.keywords) > 0 {
			all = append(all, b)
		}
	}
	for i := 0; i < len(all); i++ {
		outer := all[i]
		for _, part := range outer.keywords["allOf"].Array() {
			add(outer, part)
		}
		oneOfSeveral := func(test gjson.Result) branch {
			return branch{trigger: outer.trigger, test: test.Get("properties"), isOneOfSeveral: true}
		}
		for _, part := range slices.Concat(outer.keywords["oneOf"].Array(), outer.keywords["anyOf"].Array()) {
			add(oneOfSeveral(part), part)
		}
		add(oneOfSeveral(outer.keywords["if"]), outer.keywords["then"])
		add(oneOfSeveral(gjson.Result{}), outer.keywords["else"])
		for _, keyword := range []string{"dependencies", "dependentSchemas", "dependentRequired"} {
			for _, dependency := range membersInOrder(outer.keywords[keyword]) {
				add(branch{trigger: dependency.key, isOneOfSeveral: outer.isOneOfSeveral}, dependency.value)
			}
		}
	}
	return all
}

// hasProperties reports whether a schema is that of an object which always has some properties.
func (r *reader) hasProperties(keywords map[string]gjson.Result) bool {
	namesSome := func(b branch) bool { return b.isAlways && membersInOrder(b.keywords["properties"]) != nil }
	kind := typeOf(keywords)
	return (kind == "object" || kind == "") && !keywords["$ref"].Exists() &&
		slices.ContainsFunc(r.branchesOf(keywords), namesSome)
}

// readGroup gives a field to each key that any branch names. The required ones come first.
func (r *reader) readGroup(n *node, keywords map[string]gjson.Result, depth int) {
	branches := r.branchesOf(keywords)
	var all []*node
	byKey := map[string]*node{}
	isCertain := map[string]bool{}
	add := func(b branch, key string, schema gjson.Result) {
		if isCertain[key] || r.nodes > maxNodes {
			return
		}
		property := r.read(key, schema, depth+1)
		property.blank.Key = model.Clip(cmp.Or(key, `""`), maxLabelBytes)
		isCertain[key] = b.isAlways
		if earlier := byKey[key]; earlier != nil {
			earlier.widen(property)
			return
		}
		if !b.isAlways {
			property.blank.Hint = strings.TrimSpace(b.condition(key) + " " + property.blank.Hint)
		}
		byKey[key] = property
		all = append(all, property)
	}
	slices.SortStableFunc(branches, func(a, b branch) int { return trueFirst(a.isAlways, b.isAlways) })
	for _, b := range branches {
		for _, m := range membersInOrder(b.keywords["properties"]) {
			add(b, m.key, m.value)
		}
	}
	for _, b := range branches {
		for _, key := range b.required() {
			if others := keywords["additionalProperties"]; byKey[key] == nil && others.Type != gjson.False {
				add(b, key, others)
			}
			if property := byKey[key]; property != nil && b.isAlways {
				property.blank.Required = true
			}
		}
	}
	if r.nodes > maxNodes {
		return
	}
	slices.SortStableFunc(all, func(a, b *node) int { return trueFirst(a.blank.Required, b.blank.Required) })
	n.blank.Control = Group
	n.properties = all
	n.branches = branches
}

func trueFirst(a, b bool) int {
	rank := map[bool]int{true: 0, false: 1}
	return rank[a] - rank[b]
}

// widen makes a field take the values that another branch allows for its key too.
func (n *node) widen(other *node) {
	n.blank.Hint = "Whether it applies depends on the other fields."
	switch {
	case n.blank.Control == other.blank.Control && n.isTyped():
	case n.blank.Control == Choice && other.blank.Control == Choice:
		for _, option := range other.blank.Options {
			if !slices.ContainsFunc(n.blank.Options, func(o Option) bool { return o.Value == option.Value }) {
				n.blank.Options = append(n.blank.Options, option)
			}
		}
	default:
		n.blank.Control = JSON
		n.blank.Options = nil
		n.blank.Hint += " Write this as JSON."
	}
}

// condition says when the branch gives an object a key.
func (b branch) condition(key string) string {
	var parts []string
	choices := b.choices()
	delete(choices, key)
	for _, tested := range slices.Sorted(maps.Keys(choices)) {
		var values []string
		for _, value := range choices[tested] {
			values = append(values, spell(value))
		}
		parts = append(parts, tested+" is "+strings.Join(values, " or "))
	}
	switch {
	case parts != nil:
		return model.Clip("Only if "+strings.Join(parts, ", and "), maxLabelBytes) + "."
	case b.trigger != "":
		return "Only if " + model.Clip(b.trigger, maxLabelBytes) + " is set."
	}
	return "Whether it applies depends on the other fields."
}

// completed returns a value in which each list or group that is required and missing has its empty value.
func (n *node) completed(value gjson.Result) gjson.Result {
	if n.blank.Control == Rows && value.IsArray() {
		return mapItems(value, func(_ int, item gjson.Result) gjson.Result { return n.item.completed(item) })
	}
	if n.blank.Control != Group || !value.IsObject() {
		return value
	}
	all := membersInOrder(value)
	byKey := members(value)
	var required []string
	for _, b := range n.branches {
		if b.surelyAppliesTo(byKey) {
			required = append(required, b.required()...)
		}
	}
	for _, property := range n.properties {
		i := slices.IndexFunc(all, func(m member) bool { return m.key == property.key })
		if i >= 0 {
			all[i].value = property.completed(all[i].value)
		} else if slices.Contains(required, property.key) && property.empty != "" {
			all = append(all, member{key: property.key, value: property.completed(gjson.Parse(property.empty))})
		}
	}
	return valueOf(all)
}
