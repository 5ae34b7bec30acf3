package form

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// Update is the form of an update's schema. An update replaces each top-level key that it names, and leaves the others.
type Update struct {
	*Form
	// IsPartial means that the broker may hold keys which are not known. No default then stands in for one.
	IsPartial bool
	create    *node
	// held is what the fields held at the latest call of Changes.
	held gjson.Result
}

// NewUpdate takes the schemas of a plan's update and of its create.
func NewUpdate(schema, createSchema json.RawMessage, vault Vault) *Update {
	r := reader{root: gjson.ParseBytes(createSchema)}
	u := &Update{Form: New(schema, vault), create: r.read("", r.root, 0)}
	u.judges = append(u.judges, u.create)
	return u
}

func (n *node) names(key string) bool {
	return slices.ContainsFunc(n.properties, func(property *node) bool { return property.key == key })
}

// Changeable returns those of the parameters that an update may name, and the keys of the others. The others are
// those that the schema forbids, or that only the create's schema has.
func (u *Update) Changeable(parameters json.RawMessage) (changeable json.RawMessage, fixed []string) {
	own := u.branches[0].keywords
	others := own["additionalProperties"]
	isOpen := others.Type == gjson.True || others.IsObject() || own["patternProperties"].Exists()
	if parameters == nil || isOpen || (!u.HasControls() && (u.HasSchema || others.Type != gjson.False)) {
		return parameters, nil
	}
	all := slices.DeleteFunc(membersInOrder(gjson.ParseBytes(parameters)), func(m member) bool {
		isFixed := !u.schema.names(m.key) && (others.Type == gjson.False || u.create.names(m.key))
		if isFixed {
			fixed = append(fixed, m.key)
		}
		return isFixed
	})
	return compact(valueOf(all)), fixed
}

// Open fills the form with the parameters, a failure's changes over them, and the defaults that are still required.
func (u *Update) Open(parameters, changes json.RawMessage) {
	all := overlaid(membersInOrder(gjson.ParseBytes(changes)), gjson.ParseBytes(parameters))
	if !u.IsPartial {
		all = overlaid(all, u.presets())
	}
	u.Fill(objectOf(all))
}

// presets returns the defaults of the keys that are required. The create's default comes first, because that is
// what the broker has for a key that was never given.
func (u *Update) presets() gjson.Result {
	var all []member
	for _, property := range u.schema.properties {
		if own := u.create.property(property.key); property.blank.Required && own.hasPreset() {
			all = append(all, member{key: property.key, value: own.preset})
		}
	}
	return valueOf(overlaid(all, u.schema.presets()))
}

// overlaid adds those members of an object whose keys are not there yet.
func overlaid(all []member, below gjson.Result) []member {
	has := members(valueOf(all))
	return append(all, slices.DeleteFunc(membersInOrder(below), func(m member) bool { return has[m.key].Exists() })...)
}

// Changes returns the keys whose values differ from a snapshot, or nil. An update cannot remove a key. So an
// emptied field sends its empty value, and any other removal is a fault.
func (u *Update) Changes(snapshot string) (changes json.RawMessage, ok bool) {
	parameters := u.revealed(u.encode())
	if !u.isSound() {
		return nil, false
	}
	u.held = valueOf(membersInOrder(parameters))
	differing, removed := compare(snapshot, compact(parameters))
	for _, key := range removed {
		field := u.fieldFor(key)
		if empty := emptyValues[field.Control]; empty != "" && field != u.Root {
			differing = append(differing, member{key: key, value: gjson.Parse(empty)})
			continue
		}
		field.fault("An update cannot remove the parameter %q. Give it a value.", model.Clip(key, maxLabelBytes))
	}
	for i, m := range differing {
		differing[i].value = u.schema.property(m.key).completed(m.value)
	}
	return objectOf(differing), u.isSound()
}

// fieldFor returns the field in which a top-level key is written. That is the root if no other has it.
func (f *Form) fieldFor(key string) *Field {
	for _, field := range f.Root.Fields {
		// The field for the other keys is the last.
		if field.isRest || field.node.key == key {
			return field
		}
	}
	return f.Root
}

// RequiresKeys reports whether WithRequired may add anything to an update without changes.
func (u *Update) RequiresKeys() bool { return u.requiredWith(nil) != nil }

// Lacking returns the keys that every update requires, and that the parameters do not have.
func (u *Update) Lacking(parameters json.RawMessage) (keys []string) {
	has := members(gjson.ParseBytes(parameters))
	for _, b := range u.branches {
		if b.isAlways {
			keys = append(keys, slices.DeleteFunc(b.required(), func(key string) bool { return has[key].Exists() })...)
		}
	}
	return keys
}

// requiredWith returns the keys that the schema may require of an update with some members. A condition is judged
// on the update alone, so the keys that it tests must go along too.
func (u *Update) requiredWith(sent []member) (keys []string) {
	for _, b := range u.branches {
		if b.trigger != "" && !slices.ContainsFunc(sent, func(m member) bool { return m.key == b.trigger }) {
			continue
		}
		keys = append(keys, b.required()...)
		for _, tested := range membersInOrder(b.keywords["if"].Get("properties")) {
			keys = append(keys, tested.key)
		}
		keys = append(keys, slices.Sorted(maps.Keys(b.choices()))...)
	}
	return keys
}

// known returns the value that each key has now. Where the present parameters are only a part, the form may have
// been filled from a better source, and so comes first.
func (u *Update) known(present json.RawMessage) gjson.Result {
	first, second := gjson.ParseBytes(present), u.held
	if u.IsPartial {
		first, second = second, first
	}
	return valueOf(overlaid(membersInOrder(first), second))
}

// WithRequired adds to the changes each key that the schema requires, with the value that it has now.
func (u *Update) WithRequired(changes, present json.RawMessage) json.RawMessage {
	all := membersInOrder(gjson.ParseBytes(changes))
	values := valueOf(overlaid(slices.Clone(all), u.known(present)))
	if !u.IsPartial && u.held.Exists() {
		values = u.schema.completed(values)
	}
	// A key that is added may be the condition for others.
	for count := -1; count < len(all); {
		count = len(all)
		required := u.requiredWith(all)
		isOptional := func(m member) bool { return !slices.Contains(required, m.key) }
		all = overlaid(all, valueOf(slices.DeleteFunc(membersInOrder(values), isOptional)))
	}
	return objectOf(all)
}

// Whole returns every parameter that an update may name, with the value that it has at present. It is never nil.
func (u *Update) Whole(present json.RawMessage) json.RawMessage {
	changeable, _ := u.Changeable(compact(u.known(present)))
	return compact(valueOf(membersInOrder(gjson.ParseBytes(u.WithRequired(changeable, present)))))
}

// Unseen returns the keys of the lists and groups that the changes would replace, and that the form has not shown.
func (u *Update) Unseen(snapshot string, changes json.RawMessage) (keys []string) {
	_, shown := compare(snapshot, nil)
	for _, m := range membersInOrder(gjson.ParseBytes(changes)) {
		if u.IsPartial && m.value.Type == gjson.JSON && !slices.Contains(shown, m.key) {
			keys = append(keys, m.key)
		}
	}
	return keys
}
