package web

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"servicemanager/shared/access"
	"servicemanager/shared/model"
)

// These are the names of all query parameters. A test keeps them equal to those in the OpenAPI document.
var (
	managementParameters = []string{
		"after", "async", "attach_last_operations", "cascade", "dry_run", "fieldQuery", "force", "labelQuery",
		"max_items", "omit", "order", "page", "pageSize", "prune", "regenerateCredentials", "resend",
		"revoke_old", "source", "token", "validate", "client_id",
	}
	osbParameters = []string{"accepts_incomplete", "operation", "plan_id", "service_id"}
)

func (r *Request) parseQuery(route Route) error {
	// A semicolon is ordinary text here. It is escaped first, because ParseQuery refuses a bare one.
	query, err := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B"))
	if route.Action == access.UseOSB {
		// The query is passed on to the broker, which judges all but the spelling of OSB's own names.
		return refuseMisspelt(query, osbParameters)
	}
	if err != nil {
		return model.Invalid("The query string is malformed: %v.", err)
	}
	r.Query = query
	if !route.isChange() {
		return refuseMisspelt(query, managementParameters)
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if err := r.checkParameter(name, route.Parameters); err != nil {
			return err
		}
	}
	return nil
}

// checkParameter holds the rules for a request that changes something. A parameter that was passed over
// might have been meant to hold the change back, and an empty one may come from a variable that is not set.
func (r *Request) checkParameter(name string, known []string) error {
	values := r.Query[name]
	isBlank := func(value string) bool { return strings.TrimSpace(value) == "" }
	switch {
	case name == "dry_run" && !slices.Contains(known, name):
		if !slices.Equal(values, []string{"false"}) {
			return model.Invalid("Only a broker's create and patch have a dry_run. Nothing was changed.")
		}
	case !slices.Contains(known, name):
		return refuseUnknown("parameter", "", name, known)
	case name == "fieldQuery" || name == "labelQuery":
		// Queries add up, and their parser refuses an empty one.
	case slices.ContainsFunc(values, isBlank):
		return model.Invalid("The parameter %s needs a value. Nothing was changed.", name)
	case name != "async" && len(model.Distinct(values)) > 1:
		// smctl may send async twice, and means the last.
		return model.Invalid("The parameter %s is given twice, with different values. Nothing was changed.", name)
	}
	return nil
}

// refuseMisspelt is for a request whose unknown parameters are ignored or passed on. It refuses a name that
// differs from a known one only by case or separators, because the answer would not be the one that was meant.
func refuseMisspelt(query url.Values, known []string) error {
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if slices.Contains(known, name) {
			continue
		}
		for _, meant := range known {
			if model.Letters(name) == model.Letters(meant) {
				return model.Invalid("The parameter %q is unknown: write %s. Nothing was changed.",
					model.Clip(name, model.MaxName), meant)
			}
		}
	}
	return nil
}

// Param returns a query parameter. If the parameter is repeated, its last value counts.
func (r *Request) Param(name string) string {
	if values := r.Query[name]; len(values) > 0 {
		return values[len(values)-1]
	}
	return ""
}

// Flag returns a boolean query parameter, which is false if absent or empty.
func (r *Request) Flag(name string) (bool, error) {
	text := r.Param(name)
	value, err := strconv.ParseBool(text)
	if text != "" && err != nil {
		return false, model.Invalid("The parameter %s must be true or false, not %q.", name, text)
	}
	return value, nil
}
