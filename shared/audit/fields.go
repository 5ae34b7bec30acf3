package audit

import (
	"maps"
	"reflect"
	"slices"

	"servicemanager/shared/model"
)

// facts holds the fields of a record that have the tag audit, by that tag. Several may share one.
type facts map[string][]reflect.Value

func factsOf(record reflect.Value) facts {
	found := facts{}
	found.add(record.Elem())
	return found
}

func (f facts) add(record reflect.Value) {
	for field, value := range record.Fields() {
		if name := field.Tag.Get("audit"); name != "" {
			f[name] = append(f[name], value)
		} else if field.Anonymous {
			f.add(value)
		}
	}
}

// differFrom returns the names of those that have another value in the earlier facts, sorted.
func (f facts) differFrom(earlier facts) (names []string) {
	for _, name := range slices.Sorted(maps.Keys(f)) {
		if !slices.EqualFunc(f[name], earlier[name], isSame) {
			names = append(names, name)
		}
	}
	return names
}

// isSame compares two values as they are stored, where an empty list equals a missing one.
func isSame(a, b reflect.Value) bool {
	isEmpty := func(v reflect.Value) bool {
		return (v.Kind() == reflect.Map || v.Kind() == reflect.Slice) && v.Len() == 0
	}
	if reflect.DeepEqual(a.Interface(), b.Interface()) || (isEmpty(a) && isEmpty(b)) {
		return true
	}
	// Whatever has the tag is a part of a record, and so encodes.
	textA, _ := model.Marshal(a.Interface())
	textB, _ := model.Marshal(b.Interface())
	return slices.Equal(textA, textB)
}

// ChangedFields returns the API's names of the fields in which two versions of an entity differ, sorted.
func ChangedFields(before, after model.Entity) []string {
	return factsOf(reflect.ValueOf(after)).differFrom(factsOf(reflect.ValueOf(before)))
}

// Asked describes an update, given the entity as it is stored and as the update's first transaction leaves it.
func Asked(before, after model.Entity, find Finder) model.Change {
	change := model.Change{Fields: ChangedFields(before, after)}
	name := NameOf(after)
	planID := planIDOf(after)
	addPending := func(pending reflect.Value) {
		change.Fields = With(change.Fields, factsOf(pending).differFrom(factsOf(reflect.ValueOf(before)))...)
	}
	switch e := after.(type) {
	case *model.Platform:
		change.Suspends = e.Suspended && !before.(*model.Platform).Suspended
	case *model.Broker:
		if e.Pending != nil {
			addPending(reflect.ValueOf(e.Pending))
			name = e.Pending.Name
		}
	case *model.Instance:
		if e.Pending != nil {
			addPending(reflect.ValueOf(e.Pending))
			name = e.Pending.Name
			planID = e.Pending.PlanID
		}
	}
	if name != NameOf(before) {
		change.NewName = name
	}
	if planID != planIDOf(before) {
		change.NewPlanName = NameOf(find(model.Plans.New(planID))[0])
	}
	return change
}

// With returns the sorted names of fields with some more.
func With(fields []string, more ...string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(fields, more))))
}
