package e2e_test

import (
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestADefaultBindResource(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":true`, `"default_bind_resource":{"app_guid":"x","n":1.0}`)
	f.get(f.brokerPath).has("default_bind_resource", `{"app_guid":"x","n":1.0}`)
	mine := f.as(shared.tenant(t, unique("tenant")))
	instance := mine.instance("small")
	for _, c := range []struct{ given, app, resource string }{
		{`"bind_resource":null`, "x", `{"app_guid":"x","n":1.0}`},
		{`"bind_resource":{"route":"r"}`, "", `{"route":"r"}`},
		{`"bind_resource":{}`, "", `{}`},
		{`"app_guid":"y"`, "y", `{"app_guid":"y","n":1.0}`},
	} {
		mine.get(mine.binding(instance, c.given)).has("bind_resource", c.resource)
		f.lastSent(tb.Bind).has("app_guid", c.app, "bind_resource", c.resource)
	}
	f.patch(f.brokerPath, `{"default_bind_resource":"x"}`).fails(400, "BadRequest", "default_bind_resource")
	f.patch(f.brokerPath, `{"default_bind_resource":null}`).is(200).has("default_bind_resource", "")
	mine.binding(instance)
	f.lastSent(tb.Bind).has("app_guid", "", "bind_resource", "")
}

func TestAnAppGUIDReachesTheBroker(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	first := f.binding(instance, `"app_guid":"x"`)
	f.lastSent(tb.Bind).has("app_guid", "x", "bind_resource", `{"app_guid":"x"}`)
	f.binding(instance, `"predecessor_binding_id":"`+idIn(first)+`"`)
	f.lastSent(tb.Bind).has("app_guid", "x")
	f.binding(instance, `"app_guid":"x"`, `"bind_resource":{"route":"r"}`)
	f.lastSent(tb.Bind).has("app_guid", "x", "bind_resource.route", "r")
	f.bind(instance, "", `"app_guid":"x"`, `"bind_resource":{"app_guid":"y"}`).fails(400, "BadRequest", "app_guid", "differs")
	f.bind(instance, "", `"app_guid":7`).fails(400, "BadRequest", "app_guid must be a string")
}
