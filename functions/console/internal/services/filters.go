package services

import (
	"net/http"
	"strings"
	"unicode"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// stateFilters are the choices of the filter by state, each with its terms.
var stateFilters = []struct{ value, label, terms string }{
	{"", "Any state", ""},
	{"ready", "Ready", "last_operation/state eq 'succeeded' and usable eq true"},
	{"busy", "In progress", "last_operation/state eq 'in progress'"},
	{"failed", "Failed", "last_operation/state eq 'failed'"},
	{"orphan", "Orphans", "orphan eq true"},
}

// filters are those of the list of instances, and of the list of bindings.
type filters struct {
	Search, Label string
	States        []form.Option
	// Scope holds the filters that only a link sets, such as the broker. It maps each to its value.
	Scope map[string]string
	IsSet bool
}

// readFilters reads the filters from the request's query.
func readFilters(v *page.Visit, scopes ...string) (s client.Selection, f filters, problem string) {
	s = client.Selection{NewestFirst: true, Limit: page.PageSize, Token: v.Param("token")}
	f = filters{Search: v.Param("q"), Label: v.Param("label"), Scope: map[string]string{}}
	if f.Search != "" {
		s.Fields = append(s.Fields, client.Term("name", "contains", f.Search))
	}
	for _, state := range stateFilters {
		isChosen := state.value == v.Param("state")
		f.States = append(f.States, form.Option{Value: state.value, Label: state.label, Selected: isChosen})
		if isChosen && state.terms != "" {
			s.Fields = append(s.Fields, state.terms)
		}
	}
	for _, field := range scopes {
		if value := v.Param(field); value != "" {
			f.Scope[field] = value
			s.Fields = append(s.Fields, client.Term(field, "eq", value))
		}
	}
	key, value, hasValue := strings.Cut(f.Label, "=")
	key = strings.TrimSpace(key)
	switch {
	case f.Label == "":
	case key == "" || strings.ContainsFunc(key, unicode.IsSpace):
		problem = "Write the label as key=value, or as its key alone. A key has no spaces."
	case hasValue:
		s.Labels = []string{client.Term(key, "eq", strings.TrimSpace(value))}
	default:
		s.Labels = []string{key + " exists"}
	}
	f.IsSet = s.Fields != nil || f.Label != ""
	return s, f, problem
}

// filtered lists instances or bindings. A filter that is wrong becomes the page's problem, so that it can be corrected.
func filtered[T api.Entity](
	v *page.Visit, from client.Collection[T], p *page.Frame, scopes ...string,
) (api.Page[T], filters, error) {
	selection, f, problem := readFilters(v, scopes...)
	var listed api.Page[T]
	var err error
	if problem == "" {
		listed, err = from.List(v.Ctx, v.Client, selection)
	}
	if client.HasStatus(err, http.StatusBadRequest) {
		problem = err.Error()
		err = nil
	}
	if problem != "" {
		p.Fail(http.StatusBadRequest, problem)
	}
	return listed, f, err
}
