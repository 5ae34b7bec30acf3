package parts

import (
	"slices"

	"servicemanager/functions/console/internal/page"
	"servicemanager/shared/api"
	"servicemanager/shared/client"
)

// IsUnresolved is the term for the failures that still need attention.
const IsUnresolved = "unresolved eq true"

// KeepFailuresInView gives each entity that is at rest its newest unresolved failure as its last operation. Otherwise
// a label or a rename would make it look well.
func KeepFailuresInView[T api.Entity](v *page.Visit, entities []T, common func(*T) *api.Common) error {
	failures, err := client.Operations.Among(v.Ctx, v.Client, "resource_id",
		page.Pluck(entities, T.Identifier), IsUnresolved)
	for i := range entities {
		keepInView(common(&entities[i]), failures)
	}
	return err
}

// keepInView takes failures that are in the order of their age.
func keepInView(entity *api.Common, failures []api.Operation) {
	for i, failure := range failures {
		if failure.ResourceID == entity.ID && !entity.IsBusy() {
			entity.LastOperation = &failures[i]
		}
	}
}

// Failures is a page of unresolved failures, under a title.
type Failures struct {
	Title      string
	Operations []Operation
	Paging     page.Paging
}

// ReadFailedCreates returns the creates of a collection that have failed, and that the selection has. They are in no
// other list, because their records are gone.
func ReadFailedCreates(v *page.Visit, resourceType string, s client.Selection) (Failures, error) {
	const parameter = "failures"
	terms := []string{IsUnresolved, "type eq 'create'", client.Term("resource_type", "eq", resourceType)}
	s.Fields = slices.Concat(s.Fields, terms)
	s.NewestFirst = true
	s.Limit = RowsInASection
	s.Token = v.Param(parameter)
	listed, err := client.Operations.List(v.Ctx, v.Client, s)
	return Failures{
		Title: page.Capitalised(nounOf(resourceType)) + "s that could not be created",
		Operations: page.Pluck(listed.Items, func(op api.Operation) Operation {
			return Operation{Operation: &op, Viewer: v.Who}
		}),
		Paging: v.Paging(parameter, listed.Token),
	}, err
}
