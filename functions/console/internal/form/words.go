package form

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// This file reads what a schema tells people about a value.

const (
	maxLabelBytes = 120
	maxHelpBytes  = 600
)

// takesLines matches the words by which a key, a title or a description points to a text of several lines.
var takesLines = regexp.MustCompile(`(^|_)(pem|certs?|certificates?|ca|cabundle|cacert|policy|script|yaml|yml|json|` +
	`xml|kubeconfig|multi_?line|textarea|user_?data|cloud_?init|(private|public|ssh|pgp|gpg)_?keys?|` +
	`(per|a|each)_line|(several|multiple)_lines|newlines?|file_contents?)(_|$)`)

var humps = regexp.MustCompile(`([a-z0-9])([A-Z])|([A-Z])([A-Z][a-z]{2})`)

// wordsOf writes a key or a title in one way, whatever its spelling, as in admin_password.
func wordsOf(text string) string {
	return strings.Join(model.Words(humps.ReplaceAllString(text, "$1$3 $2$4")), "_")
}

// describe returns a JSON field with the schema's words.
func describe(key string, keywords map[string]gjson.Result) Field {
	f := Field{
		Control: JSON,
		Label:   model.Clip(cmp.Or(strings.TrimSpace(keywords["title"].Str), key, "Value"), maxLabelBytes),
		Help:    model.Clip(keywords["description"].Str, maxHelpBytes),
	}
	format := keywords["format"].Str
	f.Secret = format == "password" || keywords["writeOnly"].Bool() || namesSecret(key) || namesSecret(f.Label)
	// A password is not shown for the sake of a word in its description, such as "policy".
	pointers := []string{model.Clip(key, maxLabelBytes), f.Label, format, keywords["contentMediaType"].Str}
	if !f.Secret || strings.Contains(f.Help, "PEM") {
		pointers = append(pointers, f.Help)
	}
	samples := keywords["default"].Str + keywords["examples"].Get("0").Str
	f.Multiline = strings.Contains(samples, "\n") || strings.Contains(f.Help+samples, "-----BEGIN") ||
		takesLines.MatchString(wordsOf(strings.Join(pointers, " ")))
	return f
}

// hintFor says how to write a value, and what the schema says about its range and its default.
func hintFor(n *node, keywords map[string]gjson.Result) string {
	var hints []string
	switch n.blank.Control {
	case Lines:
		hints = append(hints, "One value a line.")
	case Pairs:
		hints = append(hints, "One key=value a line.")
	case JSON:
		hints = append(hints, "Write this as JSON.")
	case Number:
		if least := keywords["minimum"]; least.Type == gjson.Number {
			hints = append(hints, "Minimum: "+least.Raw+".")
		}
		if most := keywords["maximum"]; most.Type == gjson.Number {
			hints = append(hints, "Maximum: "+most.Raw+".")
		}
	}
	if n.hasPreset() {
		hints = append(hints, "Default: "+n.spell(n.preset))
	} else if example := keywords["examples"].Get("0"); example.Exists() {
		hints = append(hints, "Example: "+spell(example))
	}
	return model.Clip(strings.Join(hints, " "), 2*maxLabelBytes)
}

// spell writes a value as the control shows it.
func (n *node) spell(value gjson.Result) string {
	for _, option := range n.blank.Options {
		if option.Value == string(compact(value)) {
			return option.Label
		}
	}
	return spell(value)
}

// hasPreset reports whether the schema has a default that says anything.
func (n *node) hasPreset() bool {
	return !slices.Contains([]string{"", `""`, "null", "{}", "[]"}, string(compact(n.preset)))
}
