package model

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"
)

// TenantLabel shows the tenant of an instance, a binding or an operation. On a
// visibility it names the tenants that the visibility is for.
const TenantLabel = "tenant"

// Labels maps each key to its distinct values, of which there is at least one.
type Labels map[string][]string

// LabelInput is the labels field of a create, which the spec also lets be an empty array.
// It is nil only if the field was left out.
type LabelInput Labels

// UnmarshalJSON implements json.Unmarshaler.
func (l *LabelInput) UnmarshalJSON(data []byte) error {
	if IsNull(data) || string(Compact(data)) == "[]" {
		*l = LabelInput{}
		return nil
	}
	if json.Unmarshal(data, (*Labels)(l)) != nil {
		return Invalid(`The field labels must map each key to an array of strings, as in {"team": ["a"]}.`)
	}
	return nil
}

// Changes expresses the labels as changes to an entity that has none.
func (l LabelInput) Changes() []LabelChange {
	var changes []LabelChange
	for _, key := range slices.Sorted(maps.Keys(l)) {
		changes = append(changes, LabelChange{Op: SetLabel, Key: key, Values: l[key]})
	}
	return changes
}

// LabelOp is what a LabelChange does.
type LabelOp string

// These are the label operations.
const (
	AddLabel    LabelOp = "add"
	RemoveLabel LabelOp = "remove"
	SetLabel    LabelOp = "set"
	// RequireLabel changes nothing, and fails unless the label exists and has
	// the values. Only the older draft's operations produce it.
	RequireLabel LabelOp = "require"
)

// LabelChange is one step of a label patch. A RemoveLabel whose Values is nil removes the whole label.
type LabelChange struct {
	Op     LabelOp
	Key    string
	Values []string
}

// Apply returns the labels after all the changes, in order. It leaves l as it is.
func (l Labels) Apply(changes []LabelChange) (Labels, error) {
	if len(changes) == 0 {
		return l, nil
	}
	edited := map[string]*valueSet{}
	for _, c := range changes {
		if edited[c.Key] == nil {
			edited[c.Key] = &valueSet{}
			edited[c.Key].add(l[c.Key])
		}
		if err := c.validate(edited[c.Key]); err != nil {
			return nil, err
		}
		if err := edited[c.Key].apply(c); err != nil {
			return nil, err
		}
	}
	result := Labels{}
	maps.Copy(result, l)
	for key, values := range edited {
		result[key] = values.list()
		if result[key] == nil {
			delete(result, key)
		}
	}
	// Imported labels may be over the limit, and can then still be made fewer.
	if size := result.size(); size > MaxValueBytes && size > l.size() {
		return nil, Invalid("The labels would have %d bytes; the limit is %d KiB.", size, MaxValueBytes>>10)
	}
	return result, nil
}

// valueSet holds a label's distinct values in order. A change takes time only for the values that it names.
type valueSet struct {
	// added has each value for every time that it was added. Only the one that placeOf names still counts.
	added   []string
	placeOf map[string]int
}

func (s *valueSet) apply(c LabelChange) error {
	switch c.Op {
	case AddLabel:
		s.add(c.Values)
	case SetLabel:
		*s = valueSet{}
		s.add(c.Values)
	case RemoveLabel:
		if c.Values == nil {
			*s = valueSet{}
		}
		for _, value := range c.Values {
			delete(s.placeOf, value)
		}
	case RequireLabel:
		if len(s.placeOf) == 0 {
			return Invalid("The label %q does not exist.", c.Key)
		}
		for _, value := range c.Values {
			if _, has := s.placeOf[value]; !has {
				return Invalid("The label %q has no value %q.", c.Key, value)
			}
		}
	}
	return nil
}

func (s *valueSet) add(values []string) {
	for _, value := range values {
		if _, has := s.placeOf[value]; has {
			continue
		}
		if s.placeOf == nil {
			s.placeOf = map[string]int{}
		}
		s.placeOf[value] = len(s.added)
		s.added = append(s.added, value)
	}
}

func (s *valueSet) list() (values []string) {
	for i, value := range s.added {
		if place, has := s.placeOf[value]; has && place == i {
			values = append(values, value)
		}
	}
	return values
}

// Distinct returns the values in their order, without those that repeat an earlier one.
func Distinct(values []string) []string {
	var set valueSet
	set.add(values)
	return set.list()
}

func (l Labels) size() int {
	// Encoding strings cannot fail.
	encoded, _ := Marshal(l)
	return len(encoded)
}

// validate takes the values that the label has. An imported key or value may be one that we would refuse, so
// what is there already passes. It could otherwise never be removed.
func (c LabelChange) validate(present *valueSet) error {
	if len(present.added) == 0 {
		if err := checkLabelKey(c.Key); err != nil {
			return err
		}
	}
	// The other ops may leave the values out, but even they must not give an empty list.
	needsValues := c.Op == AddLabel || c.Op == SetLabel
	if len(c.Values) == 0 && (needsValues || c.Values != nil) {
		return Invalid("The label %q needs at least one value.", c.Key)
	}
	for _, v := range c.Values {
		if _, isPresent := present.placeOf[v]; isPresent {
			continue
		}
		if v == "" || strings.ContainsAny(v, "\r\n") {
			return Invalid("A value of the label %q is empty or contains a line break.", c.Key)
		}
		if err := CheckLength("value of the label "+c.Key, v, MaxLabelValue); err != nil {
			return err
		}
	}
	return nil
}

func checkLabelKey(key string) error {
	if err := CheckLength("label key", key, MaxLabelKey); err != nil {
		return err
	}
	if key == "" || strings.ContainsAny(key, "=,") || strings.ContainsFunc(key, unicode.IsSpace) {
		return Invalid("The label key %q must be non-empty, without white space, '=' or ','.", key)
	}
	return nil
}

// Relabelled returns an entity's labels after a caller's changes.
func Relabelled(e Entity, changes []LabelChange) (Labels, error) {
	_, owned := e.(Owned)
	if visibility, ok := e.(*Visibility); ok {
		owned = visibility.Tenant != ""
	}
	if owned && slices.ContainsFunc(changes, func(c LabelChange) bool { return c.Key == TenantLabel }) {
		return nil, Invalid("The label %q shows who owns the %s and cannot be written.", TenantLabel, e.Kind().Noun())
	}
	return e.Base().Labels.Apply(changes)
}

// SetOwner gives an entity its owner and the label that shows the tenant.
func SetOwner(e Owned, owner Owner) {
	*e.Ownership() = owner
	meta := e.Base()
	delete(meta.Labels, TenantLabel)
	if owner.Tenant != "" {
		if meta.Labels == nil {
			meta.Labels = Labels{}
		}
		meta.Labels[TenantLabel] = []string{owner.Tenant}
	}
}
