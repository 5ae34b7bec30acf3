package services

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode"

	"servicemanager/functions/console/internal/form"
	"servicemanager/functions/console/internal/page"
	"servicemanager/functions/console/internal/parts"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// These states depend on the failures that are unresolved, which no query of an entity can name.
const (
	readyState  = "ready"
	failedState = "failed"
)

// stateFilters are the choices of the filter by state, each with its terms.
var stateFilters = []struct{ value, label, terms string }{
	{"", "Any state", ""},
	{readyState, "Ready", "last_operation/state ne 'in progress' and usable eq true"},
	{"busy", "In progress", "last_operation/state eq 'in progress'"},
	{failedState, "Failed", ""},
	{"orphan", "Orphans", "orphan eq true"},
}

// filters are those of the list of instances, and of the list of bindings.
type filters struct {
	Search, Label string
	States        []form.Option
	// Scope holds the filters that only a link sets, such as the broker. It maps each to its value.
	Scope map[string]string
	// Of names what those are, and Behind is a version that the instances must not have.
	Of     []page.Record
	Behind string
	IsSet  bool
	// Total counts all that pass, unless it is zero because they were not counted.
	Total int
	// FailedCreates holds those that pass the filters too.
	FailedCreates parts.Failures
}

// readFilters reads the filters from the request's query.
func readFilters(v *page.Visit, scopes ...string) (s client.Selection, f filters, problem string) {
	s = client.Selection{NewestFirst: true, Limit: page.PageSize, Token: v.Param("token")}
	f = filters{Search: v.Param("q"), Label: v.Param("label"), Scope: map[string]string{}}
	if f.Behind = v.Param("behind"); f.Behind != "" {
		s.Fields = append(s.Fields, client.Term("maintenance_info/version", "ne", f.Behind))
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
	f.IsSet = s.Fields != nil || f.Search != "" || f.Label != "" || v.Param("state") != ""
	return s, f, problem
}

// filtered lists instances or bindings. A filter that is wrong becomes the page's problem, so that it can be corrected.
func filtered[T api.Entity](
	v *page.Visit, from client.Collection[T], common func(*T) *api.Common, p *page.Frame, scopes ...string,
) (api.Page[T], filters, error) {
	selection, f, problem := readFilters(v, scopes...)
	var listed api.Page[T]
	var err error
	if problem == "" {
		c := v.Calls()
		c.Go(func() (err error) {
			listed, err = searched(v, from, common, selection)
			return err
		})
		c.Go(func() error {
			f.nameScope(v)
			return nil
		})
		c.Go(func() error { return f.readFailedCreates(v, from.Path, selection.Labels) })
		err = c.Wait()
	}
	if client.HasStatus(err, http.StatusBadRequest) {
		problem = err.Error()
		err = nil
	}
	f.Total = *cmp.Or(listed.Total, new(0))
	if problem != "" {
		p.Fail(http.StatusBadRequest, problem)
	}
	return listed, f, err
}

func (f *filters) nameScope(v *page.Visit) {
	ids := page.IDs{}
	for field, id := range f.Scope {
		// Each field ends in its kind, as service_plan_id does.
		words := strings.Split(field, "_")
		ids[words[len(words)-2]] = []string{id}
	}
	records := v.Records(ids)
	for _, id := range slices.Sorted(maps.Values(f.Scope)) {
		f.Of = append(f.Of, cmp.Or(records[id], page.Record{Noun: "ID", Link: page.Link{Label: id}}))
	}
}

// searched lists those whose name has the search in any case. If there are none, it takes the search for an ID.
func searched[T api.Entity](
	v *page.Visit, from client.Collection[T], common func(*T) *api.Common, s client.Selection,
) (api.Page[T], error) {
	search := v.Param("q")
	if search == "" {
		return inState(v, from, common, s)
	}
	with := func(term string) client.Selection {
		narrower := s
		narrower.Fields = append(slices.Clone(s.Fields), term)
		return narrower
	}
	listed, err := inState(v, from, common, with(client.Term("name", "icontains", search)))
	if err != nil || len(listed.Items) > 0 || s.Token != "" {
		return listed, err
	}
	byID, err := inState(v, from, common, with(client.Term("id", "eq", search)))
	if len(byID.Items) > 0 {
		return byID, err
	}
	return listed, err
}

// inState lists the selection, as far as it is in the state that the request's query names.
func inState[T api.Entity](
	v *page.Visit, from client.Collection[T], common func(*T) *api.Common, s client.Selection,
) (listed api.Page[T], err error) {
	state := v.Param("state")
	if state == failedState && s.Fields == nil && s.Labels == nil {
		listed, err = subjectsOfFailures(v, from, s)
	} else {
		listed, err = from.List(v.Ctx, v.Client, s)
	}
	if err != nil {
		return listed, err
	}
	err = parts.KeepFailuresInView(v, listed.Items, common)
	if state == failedState || state == readyState {
		// The API has counted some that are left out below.
		listed.Total = nil
	}
	listed.Items = slices.DeleteFunc(listed.Items, func(e T) bool {
		hasFailed := page.HasFailed(*common(&e))
		return (state == failedState && !hasFailed) || (state == readyState && hasFailed)
	})
	if s.Token == "" && listed.Token == "" {
		listed.Total = new(len(listed.Items))
	}
	return listed, err
}

// subjectsOfFailures pages through the failures, because few of all the entities have one.
func subjectsOfFailures[T api.Entity](
	v *page.Visit, from client.Collection[T], s client.Selection,
) (api.Page[T], error) {
	s.Fields = []string{parts.IsUnresolved, "type ne 'create'", client.Term("resource_type", "eq", from.Path)}
	failures, err := client.Operations.List(v.Ctx, v.Client, s)
	if err != nil {
		return api.Page[T]{}, err
	}
	ids := page.Pluck(failures.Items, func(op api.Operation) string { return op.ResourceID })
	subjects, err := from.Among(v.Ctx, v.Client, "id", ids)
	slices.Reverse(subjects)
	return api.Page[T]{Items: subjects, Token: failures.Token}, err
}

// readFailedCreates finds none for a label, apart from the one that names the owner.
func (f *filters) readFailedCreates(v *page.Visit, resourceType string, labels []string) (err error) {
	isWanted := v.Param("state") == "" || v.Param("state") == failedState
	// An operation has none of these fields.
	isOfOneKind := f.Scope["referenced_instance_id"]+f.Scope["service_plan_id"]+f.Behind != ""
	if !isWanted || v.Param("token") != "" || isOfOneKind {
		return nil
	}
	selection := client.Selection{Labels: labels}
	if f.Search != "" {
		selection.Fields = []string{client.Term("resource_name", "icontains", f.Search)}
	}
	for _, field := range slices.Sorted(maps.Keys(f.Scope)) {
		selection.Fields = append(selection.Fields, client.Term(field, "eq", f.Scope[field]))
	}
	f.FailedCreates, err = parts.ReadFailedCreates(v, resourceType, selection)
	return err
}
