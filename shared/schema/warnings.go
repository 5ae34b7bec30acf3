package schema

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"servicemanager/shared/memo"
	"servicemanager/shared/model"
)

var warningsByHash memo.Memo[[sha256.Size]byte, []string]

// Warnings says which of a plan's schemas are not applied, and why. The caller must not change the result.
func Warnings(schemas json.RawMessage) []string {
	if model.IsNull(schemas) {
		return nil
	}
	hash := sha256.Sum256(schemas)
	warnings, ok := warningsByHash.Get(hash)
	if ok {
		return warnings
	}
	for _, use := range []Use{Provision, Update, Bind} {
		if warning := use.warning(schemas); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	// The create and the update of an instance may share one fault.
	warnings = slices.Compact(warnings)
	warningsByHash.Put(hash, warnings, memo.Small)
	return warnings
}

// WhyNotApplied finds among a plan's warnings the reason why the schema for this use is not applied, or returns "".
func (u Use) WhyNotApplied(warnings []string) string {
	own := "schemas." + strings.Join(u.path(), ".") + "."
	for _, warning := range warnings {
		if place, reason, found := strings.Cut(warning, isNotApplied); found && strings.HasPrefix(own, place+".") {
			return reason
		}
	}
	return ""
}

const isNotApplied = " is not applied: "

// warning follows the path to the schema for this use, and returns what is wrong on the way or at its end.
func (u Use) warning(schemas json.RawMessage) string {
	const reasonBytes = 500
	place := "schemas"
	notApplied := func(reason string) string {
		return place + isNotApplied + model.Clip(reason, reasonBytes) + "."
	}
	value := schemas
	for _, key := range u.path() {
		var fields map[string]json.RawMessage
		if json.Unmarshal(value, &fields) != nil {
			return notApplied("it is not a JSON object")
		}
		if fields[key] == nil && looksLikeSchema(fields) {
			return notApplied("a schema belongs in schemas.<resource>.<action>.parameters")
		}
		value = fields[key]
		place += "." + key
		// PHP and Lua write an empty object as [].
		if model.IsNull(value) || string(value) == "[]" {
			return ""
		}
	}
	if _, _, err := compileSound(value, &backtracker{}); err != nil {
		return notApplied(reasonOf(err))
	}
	return ""
}

func looksLikeSchema(fields map[string]json.RawMessage) bool {
	return fields["$schema"] != nil || fields["properties"] != nil
}

// reasonOf puts the compiler's error in one line, which is the same each time.
func reasonOf(err error) string {
	if unsound, ok := errors.AsType[*jsonschema.SchemaValidationError](err); ok {
		if invalid, ok := errors.AsType[*jsonschema.ValidationError](unsound.Err); ok {
			return "it is not a valid JSON Schema: " + listFaults(invalid)
		}
	}
	return strings.Join(strings.Fields(strings.ReplaceAll(err.Error(), resourceName, "")), " ")
}
