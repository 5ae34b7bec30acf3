package rest

import (
	"bytes"
	"context"
	"reflect"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"servicemanager/shared/api"
	"servicemanager/shared/model"
	"servicemanager/shared/web"
)

// What a caller has read can be sent back. This file takes out of a body the fields that we show and that
// ask for no change, and refuses those that ask for a change which the request cannot make.

// viewTypes says how each kind is shown.
var viewTypes = map[model.Kind]reflect.Type{
	model.Platforms:    reflect.TypeFor[api.Platform](),
	model.Brokers:      reflect.TypeFor[api.Broker](),
	model.Offerings:    reflect.TypeFor[api.Offering](),
	model.Plans:        reflect.TypeFor[api.Plan](),
	model.Visibilities: reflect.TypeFor[api.Visibility](),
	model.Instances:    reflect.TypeFor[instanceView](),
	model.Bindings:     reflect.TypeFor[bindingView](),
	model.Tenants:      reflect.TypeFor[api.Tenant](),
}

var (
	// history changes with every operation, and nobody could mean to set it.
	history = []string{"updated_at", "last_operation", "state"}
	// status may have changed by itself since a copy was read.
	status = []string{"ready", "usable", "orphan", "usage", "calls", "old_credentials_end_at", "unknown_parameters"}
)

// shownByNew holds what a new entity shows, where that is known and not blank.
var shownByNew = gjson.Parse(`{"ready":true,"usable":true,"platform_id":"` + model.SelfPlatform + `"}`).Map()

// isCopy reports whether a body began as one of our answers, which nobody would otherwise give a created_at.
func isCopy(members []web.Member) bool {
	return slices.ContainsFunc(members, func(m web.Member) bool { return m.Name == "created_at" && !isBlank(m.Value) })
}

// askedOfNew returns the members of a create that ask for something.
func askedOfNew(kind model.Kind, members []web.Member, body reflect.Type) (asked []web.Member, err error) {
	copied := isCopy(members)
	readOnly := readOnlyFields(kind, body)
	for _, m := range members {
		switch {
		case m.Name == "created_at", copied && m.Name == "labels" && isBlank(m.Value):
		case !readOnly[m.Name]:
			asked = append(asked, m)
		case !asksNothing(kind, m, shownByNew[m.Name], copied):
			return nil, model.Invalid("The field %s of a new %s cannot be set. Leave it out.", m.Name, kind.Noun())
		}
	}
	return asked, nil
}

// askedOf returns the members of a patch that ask for something. In a copy, those are only the ones that differ
// from the entity. So sending one back calls no broker for an instance, and opens no plan that was closed.
func (res Resource) askedOf(
	ctx context.Context, r *web.Request, e model.Entity, members []web.Member, body reflect.Type,
) (asked []web.Member, err error) {
	readOnly := readOnlyFields(res.Kind, body)
	// A patch takes an array of changes to the labels, and we show an object.
	showsLabels := func(m web.Member) bool { return m.Name == "labels" && m.Value.IsObject() }
	if !slices.ContainsFunc(members, func(m web.Member) bool { return readOnly[m.Name] || showsLabels(m) }) {
		return members, nil
	}
	views, err := res.views(ctx, r, []model.Entity{e}, false)
	if err != nil {
		return nil, err
	}
	shown := gjson.ParseBytes(views[0]).Map()
	copied := isCopy(members)
	for _, m := range members {
		switch {
		case (copied || showsLabels(m)) && isUnchanged(m.Value, shown[m.Name]):
		case !readOnly[m.Name]:
			asked = append(asked, m)
		case !asksNothing(res.Kind, m, shown[m.Name], copied):
			return nil, model.Invalid("The field %s of a %s cannot be changed. Nothing was changed.",
				m.Name, res.Kind.Noun())
		}
	}
	return asked, nil
}

// readOnlyFields returns those that we show and the body does not take.
func readOnlyFields(kind model.Kind, body reflect.Type) map[string]bool {
	readOnly := map[string]bool{}
	for name := range web.FieldsOf(viewTypes[kind]) {
		readOnly[name] = true
	}
	for name := range web.FieldsOf(body) {
		delete(readOnly, name)
	}
	return readOnly
}

// asksNothing judges a field that cannot be written.
func asksNothing(kind model.Kind, m web.Member, shown gjson.Result, copied bool) bool {
	if slices.Contains(history, m.Name) || (copied && slices.Contains(status, m.Name)) {
		return true
	}
	// Clients send these for the fields that they have not set. None does that for a part of a catalog.
	isFalseStatus := m.Value.Type == gjson.False && (m.Name == "ready" || m.Name == "usable")
	isBlankText := m.Value.Type == gjson.String && isBlank(m.Value)
	isUnset := isFalseStatus || isBlankText || m.Value.Type == gjson.Null
	isInCatalog := kind == model.Offerings || kind == model.Plans
	return (isUnset && !isInCatalog) || isSame(m.Value, shown)
}

// isUnchanged is isSame for a field that may be written. Its JSON keeps
// its digits, because two numbers that are one as floats can be a change.
func isUnchanged(given, shown gjson.Result) bool {
	if shown.Type != gjson.JSON {
		return isSame(given, shown)
	}
	return bytes.Equal(canonical([]byte(given.Raw)), canonical([]byte(shown.Raw)))
}

// isSame allows for what a client's own types do to a value: another order of keys, another spelling of a number
// or a time, and a blank in place of a field that was left out.
func isSame(given, shown gjson.Result) bool {
	if !shown.Exists() {
		return isBlank(given)
	}
	if at, err := time.Parse(time.RFC3339, given.Str); err == nil && at.Equal(shown.Time()) {
		return true
	}
	return reflect.DeepEqual(given.Value(), shown.Value())
}

// isBlank reports whether a value is the zero value of its type.
func isBlank(value gjson.Result) bool {
	switch string(model.Compact([]byte(value.Raw))) {
	case "", "false", "0", `""`, "{}", "[]", `"0001-01-01T00:00:00Z"`:
		return true
	}
	return false
}
