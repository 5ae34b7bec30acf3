// Package form makes a form from a plan's JSON Schema, and parameters from the form. It checks only
// that what was typed can be written as JSON. Whether that fits the schema is for the API to say.
package form

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// Button is the name of a form's buttons. Those that edit the form without sending it have the
// values as-json, as-form, add:<name of rows> and remove:<name of a row>.
const Button = "do"

const rootName = "p"

// Form holds the parameters of one request.
type Form struct {
	// Root is a Group, or the JSON editor.
	Root *Field
	// Version changes with the schema. A post must return it, under the name "schema".
	Version string
	// HasSchema is false if the plan does not say which parameters it takes.
	HasSchema bool
	// Schema is the schema itself, for reading beside a JSON editor that has no form. It is cut short if it is long.
	Schema string
	// Notice says why the form is not as the person left it.
	Notice string
	// Lost holds what was typed in fields that the schema no longer has.
	Lost []string

	// Unchecked says why only the broker checks the parameters, if the API does not.
	Unchecked string

	schema *node
	// branches are those of the schema as a whole.
	branches []branch
	// judges holds the schemas that say what is a secret.
	judges     []*node
	vault      Vault
	hasLostRow bool
}

// New returns the form for a schema, which may be absent or any JSON, with the defaults that have to be sent.
func New(schema json.RawMessage, vault Vault) *Form {
	r := reader{root: gjson.ParseBytes(schema)}
	sum := sha256.Sum256(schema)
	f := &Form{schema: r.read("", r.root, 0), Version: hex.EncodeToString(sum[:8]), vault: vault}
	f.branches = r.branchesOf(r.resolve(r.root))
	f.judges = []*node{f.schema}
	keywords := members(r.root)
	for _, keyword := range []string{"properties", "patternProperties", "allOf", "anyOf", "oneOf", "$ref"} {
		f.HasSchema = f.HasSchema || len(compact(keywords[keyword])) > len("{}")
	}
	if f.schema.blank.Control != Group || isTooLarge(f.schema.holding(rootName, gjson.Result{})) {
		f.schema = &node{blank: Field{Control: JSON}}
	}
	if f.HasSchema && !f.HasControls() {
		const maxBytes = 30_000
		f.Schema = model.Clip(Indent(schema), maxBytes)
	}
	f.schema.blank.Label = "Parameters as JSON"
	f.schema.blank.Help = ""
	f.fill(f.schema.presets())
	return f
}

// HasControls reports whether the schema can be shown as more than a JSON editor.
func (f *Form) HasControls() bool { return f.schema.blank.Control == Group }

// Foremost returns the fields that are always in view: those that are required, and the
// next ones for as long as the form stays short.
func (f *Form) Foremost() []*Field {
	const short = 6
	shown := 0
	for i, field := range f.Root.Fields {
		// The schema is counted and not the fields, so that adding a row folds nothing away.
		if !field.isRest {
			shown += 1 + len(field.node.properties)
		}
		if shown > short && i > 0 && !field.Required {
			return f.Root.Fields[:i]
		}
	}
	return f.Root.Fields
}

// Further returns the other fields, which a page folds away.
func (f *Form) Further() []*Field { return f.Root.Fields[len(f.Foremost()):] }

// IsFurtherSet reports whether those must be unfolded, because one has a value or a fault, or has just lost a row.
func (f *Form) IsFurtherSet() bool {
	return f.hasLostRow || slices.ContainsFunc(f.Further(), (*Field).IsSet)
}

// Fill puts parameters into the form, in place of all that it holds. Their secrets stay hidden.
func (f *Form) Fill(parameters json.RawMessage) { f.fill(f.hidden(gjson.ParseBytes(parameters))) }

func (f *Form) fill(value gjson.Result) {
	if value.IsObject() && len(membersInOrder(value)) == 0 {
		value = gjson.Result{}
	}
	if !f.HasControls() {
		f.Root = f.schema.jsonField(rootName, Indent(compact(value)))
		return
	}
	f.Root = f.schema.holding(rootName, value)
	f.keepSmall()
}

// Read puts a post into the form, and obeys the button that was pressed.
func (f *Form) Read(values url.Values) {
	f.Root = (&post{values: values}).field(f.schema, rootName)
	if values.Get("schema") != f.Version {
		f.Notice = "The plan's parameters have changed since this form was opened. Check them, and send it again."
		f.Lost = lostFrom(values, f.Root)
	}
	switch button := values.Get(Button); {
	case button == "as-json":
		f.showAsJSON()
	case button == "as-form":
		if parameters := f.encode(); f.isSound() {
			f.fill(parameters)
		}
	case strings.HasPrefix(button, "add:"):
		f.keepSmall()
	case strings.HasPrefix(button, "remove:"):
		f.hasLostRow = true
	}
}

// showAsJSON leaves the form as it is if a field cannot be read, because that field's text would be lost.
func (f *Form) showAsJSON() bool {
	parameters := f.encode()
	ok := f.isSound()
	if ok {
		f.Root = f.schema.jsonField(rootName, Indent(compact(f.hidden(parameters))))
	}
	return ok
}

func (f *Form) keepSmall() {
	if f.Root.Control == Group && isTooLarge(f.Root) && f.showAsJSON() {
		f.Notice = "These parameters are too many for a form, so they are shown as JSON."
	}
}

// isTooLarge estimates whether a form's markup would leave too little of a page's 100 KB.
func isTooLarge(root *Field) bool {
	const budget, perField, perOption = 75_000, 330, 40
	size := 0
	root.each(func(f *Field) {
		size += perField + 5*len(f.Name) + len(f.Key) + len(f.Label) + len(f.Help) + len(f.Hint) + len(f.Value)
		size += len(f.Standing)
		for _, option := range f.Options {
			size += perOption + len(option.Value) + len(option.Label)
			if f.Control == Several {
				size += perOption + len(f.Name)
			}
		}
	})
	return size > budget
}

// encode returns what the fields hold, with the secrets still hidden. It marks the fields that cannot be read.
func (f *Form) encode() gjson.Result {
	f.Root.each(func(field *Field) { field.Faults = nil })
	parameters := f.Root.encode("")
	if !f.Root.fits(len(parameters)) {
		return gjson.Result{}
	}
	return gjson.ParseBytes(parameters)
}

func (f *Form) isSound() bool {
	ok := true
	f.Root.each(func(field *Field) { ok = ok && field.Faults == nil })
	return ok
}

// Parameters returns those of a create, or nil if there are none. They are what is set, and the empty value of each
// list or group that is required and not set. It reports false, and marks the fields, if something cannot be read.
func (f *Form) Parameters() (parameters json.RawMessage, ok bool) {
	set := f.revealed(f.encode())
	if set.Exists() {
		return compact(f.schema.completed(set)), f.isSound()
	}
	return objectOf(membersInOrder(f.schema.completed(valueOf(nil)))), f.isSound()
}

// Blame shows a fault at the innermost field that holds the value at a JSON Pointer. The pointer is one
// into the latest Parameters.
func (f *Form) Blame(pointer, description string) {
	nearest := f.Root
	f.Root.each(func(field *Field) {
		isWithin := pointer == field.pointer || strings.HasPrefix(pointer, field.pointer+"/")
		isRestOfNearest := field.isRest && field.pointer == nearest.pointer && pointer != field.pointer
		if isWithin && (len(field.pointer) > len(nearest.pointer) || isRestOfNearest) {
			nearest = field
		}
	})
	if within := strings.TrimPrefix(pointer, nearest.pointer); within != "" {
		description = within + ": " + description
	}
	nearest.fault("%s", description)
}
