package web

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"servicemanager/shared/model"
)

// This file refuses what package json would pass over or guess at: a field that is unknown, in another case or
// given twice. A field with the tag `empty:"refuse"` also refuses "", which would otherwise count as leaving it out.

// shaped is a type that decodes itself, and says as what.
type shaped interface{ Shape() reflect.Type }

// fieldsByType holds the results of FieldsOf, which a body needs for each object in it.
var fieldsByType sync.Map

// FieldsOf returns the fields of a struct by their names in JSON, with those of the structs that it embeds.
// The result must not be changed.
func FieldsOf(t reflect.Type) map[string]reflect.StructField {
	if known, isKnown := fieldsByType.Load(t); isKnown {
		return known.(map[string]reflect.StructField)
	}
	fields := map[string]reflect.StructField{}
	for _, field := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			fields[name] = field
		}
	}
	fieldsByType.Store(t, fields)
	return fields
}

// membersOf takes the path that leads to the object, which is empty or ends in a period.
func membersOf(object gjson.Result, path string) (members []Member, err error) {
	if !object.IsObject() {
		return nil, nil
	}
	seen := map[string]bool{}
	for name, value := range object.ForEach {
		if seen[name.Str] {
			return nil, model.Invalid("The field %q is given twice. Nothing was changed.",
				path+model.Clip(name.Str, model.MaxName))
		}
		seen[name.Str] = true
		members = append(members, Member{Name: name.Str, Value: value})
	}
	return members, nil
}

func checkMembers(members []Member, t reflect.Type, path string) error {
	fields := FieldsOf(t)
	for _, member := range members {
		field, isKnown := fields[member.Name]
		if !isKnown {
			return refuseUnknown("field", path, member.Name, slices.Sorted(maps.Keys(fields)))
		}
		if member.Value.Raw == `""` && field.Tag.Get("empty") == "refuse" {
			return model.Invalid("The field %s is empty. Give it a value, or leave it out. Nothing was changed.",
				path+member.Name)
		}
		if err := checkValue(member.Value, field.Type, path+member.Name); err != nil {
			return err
		}
	}
	return nil
}

// checkValue leaves a value of the wrong type to the decoding, which names it.
func checkValue(value gjson.Result, t reflect.Type, path string) error {
	if t == reflect.TypeFor[json.RawMessage]() {
		return nil
	}
	if self, ok := reflect.New(t).Interface().(shaped); ok {
		return checkValue(value, self.Shape(), path)
	}
	switch {
	case t.Kind() == reflect.Pointer:
		return checkValue(value, t.Elem(), path)
	case t.Kind() == reflect.Map:
		_, err := membersOf(value, path+".")
		return err
	case t.Kind() == reflect.Struct:
		members, err := membersOf(value, path+".")
		if err != nil {
			return err
		}
		return checkMembers(members, t, path+".")
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct && value.IsArray():
		for i, item := range value.ForEach {
			if err := checkValue(item, t.Elem(), fmt.Sprintf("%s[%d]", path, i.Int())); err != nil {
				return err
			}
		}
	}
	return nil
}

// refuseUnknown is the error for a field or a query parameter, as the noun says.
func refuseUnknown(noun, path, name string, known []string) error {
	advice := "This request takes none."
	if len(known) > 0 {
		advice = fmt.Sprintf("The nearest known one is %s.", path+model.Nearest(name, known))
	}
	return model.Invalid("The %s %q is unknown. %s Nothing was changed.",
		noun, path+model.Clip(name, model.MaxName), advice)
}
