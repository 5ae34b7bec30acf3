// Package draft translates between the API's older draft and the spec. Nothing else knows the draft.
package draft

import (
	"cmp"
	"regexp"
	"strings"

	"servicemanager/shared/model"
)

// keyValue matches a term of the draft's queries. No field name or label key contains '=', so a term
// that matches cannot be in the spec's grammar.
var keyValue = regexp.MustCompile(`^\s*([^\s=]+)\s*=\s*(.*?)\s*$`)

// These match a term that is really written in another query language, such as Kubernetes' selectors.
// Read as one key and one value, it would silently match nothing.
var (
	// otherOperator matches a!=b, a>=b, a==b, a=~b and a="b".
	otherOperator = regexp.MustCompile(`^[^=]*([!<>~]\s*=|=\s*[=~"])`)
	// secondTerm matches the value in a=b,c=d, a=b&&c=d and a=b AND c=d.
	secondTerm = regexp.MustCompile(`[,;&|\s]\s*[\w./-]+\s*(!?=|\s(eq|ne|in|notin)\s*['(])`)
	// secondKey matches the value in a=b,c and a=b,!c, which ask whether the label c exists, and in a=b,c>1.
	secondKey = regexp.MustCompile(`(,|\s(AND|OR)\s)\s*($|!?[\w./-]+\s*($|[,<>]|\s(not)?exists))`)
)

// fieldNames maps the draft's names of fields to the spec's.
var fieldNames = map[string]string{
	"plan_id":           "service_plan_id",
	"service_broker_id": "broker_id",
	"service_id":        "service_offering_id",
	"unique_id":         "catalog_id",
	"active":            "ready",
}

// FieldQuery rewrites key=value terms in the spec's grammar. It leaves any other query as it is, for the
// spec's parser to read or refuse.
func FieldQuery(text string) string { return rewrite(text, fieldNames, secondTerm.MatchString) }

// LabelQuery does for a label query what FieldQuery does for a field query.
func LabelQuery(text string) string {
	return rewrite(text, nil, func(value string) bool {
		return secondTerm.MatchString(value) || secondKey.MatchString(value)
	})
}

func rewrite(text string, names map[string]string, goesOn func(value string) bool) string {
	terms := strings.Split(text, " and ")
	for i, term := range terms {
		match := keyValue.FindStringSubmatch(term)
		if match == nil || otherOperator.MatchString(term) {
			return text
		}
		value := match[2]
		quoted := len(value) >= 2 && value[0] == '\'' && value[len(value)-1] == '\''
		if !quoted && goesOn(value) {
			return text
		}
		if !quoted {
			value = "'" + strings.ReplaceAll(value, "'", "''") + "'"
		}
		terms[i] = cmp.Or(names[match[1]], match[1]) + " eq " + value
	}
	return strings.Join(terms, " and ")
}

// PlanAlias lets a body say plan_id for service_plan_id.
type PlanAlias struct {
	Draft model.Optional[string] `json:"plan_id"`
}

// ApplyTo sets the spec's field if only plan_id was given. If both were, they must agree.
func (p PlanAlias) ApplyTo(spec *model.Optional[string]) error {
	if spec.Set && p.Draft.Set && *spec != p.Draft {
		return model.Invalid("The fields service_plan_id and plan_id disagree. Give only one of them.")
	}
	*spec = cmp.Or(*spec, p.Draft)
	return nil
}

// LabelOps names the draft's label operations, all of which fail on a missing label.
const LabelOps = "add_value, replace, replace_value, remove_label, remove_value"

// LabelChanges translates one of LabelOps. It returns nil for any other op.
func LabelChanges(op, key string, values []string) ([]model.LabelChange, error) {
	change := func(op model.LabelOp, values []string) model.LabelChange {
		return model.LabelChange{Op: op, Key: key, Values: values}
	}
	exists := change(model.RequireLabel, nil)
	switch op {
	case "add_value":
		return []model.LabelChange{exists, change(model.AddLabel, values)}, nil
	case "replace":
		return []model.LabelChange{exists, change(model.SetLabel, values)}, nil
	case "remove_label":
		return []model.LabelChange{exists, change(model.RemoveLabel, nil)}, nil
	case "remove_value":
		// The values must not be nil, because that would remove the whole label.
		return []model.LabelChange{exists, change(model.RemoveLabel, append([]string{}, values...))}, nil
	case "replace_value":
		if len(values) != 2 {
			return nil, model.Invalid("The label op replace_value needs two values: the old and the new.")
		}
		return []model.LabelChange{
			change(model.RequireLabel, values[:1]),
			change(model.RemoveLabel, values[:1]),
			change(model.AddLabel, values[1:]),
		}, nil
	}
	return nil, nil
}
