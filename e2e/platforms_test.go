package e2e_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestPlatforms(t *testing.T) {
	parallel(t)
	admin, id, name := shared.admin(t), unique("id"), unique("cf")
	created := admin.post(platforms, `{"id":%q,"name":%q,"type":"cloudfoundry","description":"EU","labels":{"a":["1"]}}`, id, name).is(201)
	created.has("id", id, "ready", "true", "labels.a.0", "1", "last_operation.state", "succeeded")
	path := platforms + "/" + id
	admin.get(path).is(200).has("name", name, "credentials", "", "created_at", created.str("created_at"))
	admin.get(path+"/operations/"+created.str("last_operation.id")).is(200).has("type", "create", "resource_type", platforms)
	admin.get(platforms+"/other/operations/"+created.str("last_operation.id")).fails(404, "NotFound")

	admin.post(platforms, `{"id":%q,"name":%q,"type":"t"}`, id, unique("p")).fails(409, "Conflict", id)
	admin.post(platforms, `{"name":%q,"type":"t"}`, name).fails(409, "Conflict", name)
	admin.post(platforms, `{"name":"service-manager","type":"t"}`).fails(409, "Conflict", "reserved")
	admin.post(platforms, `{"id":"service-manager","name":"x","type":"t"}`).fails(409, "Conflict", "reserved")
	admin.post(platforms, `{"id":"a/b","name":"x","type":"t"}`).fails(400, "BadRequest", "id")
	admin.post(platforms, `{"name":"two words","type":"t"}`).fails(400, "BadRequest", "white space")
	admin.post(platforms, `{"name":"x"}`).fails(400, "BadRequest", "type")
	admin.get(platforms+"/service-manager").fails(404, "NotFound")

	patched := admin.patch(path, `{"description":null,"type":"kubernetes"}`).is(200).has("description", "", "type", "kubernetes", "name", name)
	equal(t, "the patch's answer", patched.body, admin.get(path).body)
	admin.patch(path, `{"name":null}`).fails(400, "BadRequest", "name")
	admin.patch(path, `null`).is(200).has("name", name)
	other := admin.post(platforms, `{"name":%q,"type":"t"}`, unique("p")).is(201)
	admin.patch(platforms+"/"+other.id(), `{"name":%q}`, name).fails(409, "Conflict")
	admin.patch(path, `{"name":%q}`, unique("renamed")).is(200)
	admin.patch(platforms+"/"+other.id(), `{"name":%q}`, name).is(200)

	deleted := admin.delete(path).is(200).has("id", id)
	admin.delete(path).fails(404, "NotFound")
	admin.get(path + "/operations/" + deleted.str("last_operation.id")).is(200)
	admin.loggedIn(created).get(platforms).fails(401, "Unauthorized")
	admin.post(platforms, `{"id":%q,"name":%q,"type":"t"}`, id, unique("again")).is(201)
}

func TestOldCredentialsWorkUntilTheNewAreUsed(t *testing.T) {
	f := setup(t)
	old := f.platform("kubernetes")
	unused := f.loggedIn(f.patch(old.path+"?regenerateCredentials=true", `{}`).is(200))
	renewed := f.loggedIn(f.patch(old.path+"?regenerateCredentials=true", `{}`).is(200))
	old.get(old.path).is(200)
	unused.get(old.path).fails(401, "Unauthorized")
	renewed.get(old.path).is(200)
	old.get(old.path).fails(401, "Unauthorized")
	renewed.get(old.osb + "/catalog").is(200)
}

func TestLabelPatches(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	for _, path := range []string{
		f.platform("k").path, f.brokerPath, plans + "/" + f.plan["small"], offerings + "/" + f.all(f.own(offerings), "id")[0],
		f.show("small", "service-manager"), instance, f.binding(instance),
	} {
		change := func(ops string) reply { return f.patch(path, `{"labels":[%s]}`, ops) }
		change(`{"op":"add","key":"a","values":["1","2","1"]},{"op":"add_values","key":"b","values":["x"]},{"op":"remove","key":"none"}`).
			is(200).has("labels", `{"a":["1","2"],"b":["x"]}`)
		change(`{"op":"remove","key":"b","values":null},{"op":"add","key":"b","values":["y"]},{"op":"remove_values","key":"a","values":["1","9"]}`).
			is(200).has("labels", `{"a":["2"],"b":["y"]}`)
		change(`{"op":"set","key":"a","values":["3"]},{"op":"rename","key":"a"}`).fails(400, "BadRequest", "rename")
		change(`{"op":"set","key":"a","values":["3"]},{"op":"add","key":"c","values":[]}`).fails(400, "BadRequest", "at least one value")
		f.get(path).has("labels", `{"a":["2"],"b":["y"]}`, "last_operation.type", "update")
		change(`{"op":"remove","key":"a","values":["2"]},{"op":"set","key":"b","values":["z"]}`).is(200).has("labels", `{"b":["z"]}`)
	}
	f.patch(instance, `{"labels":{"a":["1"]}}`).fails(400, "BadRequest", "array")
	f.patch(plans+"/"+f.plan["small"], `{"name":"x"}`).fails(400, "BadRequest", "name", "cannot be changed")
}

func TestVisibilities(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	p := f.platform("kubernetes")
	own := f.show("small", p.id)
	public := f.post(visibilities, `{"service_plan_id":%q,"platform_id":null}`, f.plan["small"]).is(201).has("platform_id", "null")
	f.post(visibilities, `{"service_plan_id":%q}`, f.plan["small"]).fails(409, "VisibilityAlreadyExists", public.id())
	f.post(visibilities, `{"service_plan_id":%q,"platform_id":%q}`, f.plan["small"], p.id).fails(409, "VisibilityAlreadyExists")
	f.post(visibilities, `{"service_plan_id":%q,"platform_id":"none"}`, f.plan["small"]).fails(400, "BadRequest", "platform")
	f.post(visibilities, `{"service_plan_id":"none"}`).fails(400, "BadRequest", "plan")

	f.patch(own+"?force=true", `{"platform_id":null}`).fails(409, "VisibilityAlreadyExists")
	f.patch(own, `{"service_plan_id":null}`).fails(400, "BadRequest", "service_plan_id")
	f.patch(own, `{"service_plan_id":%q}`, f.plan["large"]).is(200).has("platform_id", p.id)
	sameSet(t, "visible plans", p.all(f.own(plans), "name"), "small", "large")
	f.delete(visibilities + "/" + public.id()).is(200)
	sameSet(t, "visible plans", p.all(f.own(plans), "name"), "large")

	f.delete(p.path).is(200).has("last_operation.transitive_resources",
		fmt.Sprintf(`[{"id":%q,"type":"/v1/visibilities","operation_type":"delete"}]`, idIn(own)))
	f.get(own).fails(404, "NotFound")
	last := f.show("small", "service-manager")
	f.delete(f.brokerPath).is(200)
	f.get(last).fails(404, "NotFound")
}

func TestAVisibilityWith5000Organizations(t *testing.T) {
	parallel(t)
	f := shared.register(t, usualCatalog, `"public_plans":false`)
	cf, prefix := f.platform("cloudfoundry"), unique("org")
	guid := func(i int) string { return fmt.Sprintf("%s-%021d", prefix, i) }
	guids := make([]string, 5000)
	for i := range guids {
		guids[i] = guid(i)
	}
	visibility := f.show("small", cf.id, `"labels":{"organization_guid":["`+strings.Join(guids, `","`)+`"]}`)
	f.patch(visibility, `{"labels":[{"op":"remove","key":"organization_guid","values":[%q]},{"op":"add","key":"organization_guid","values":[%q]}]}`,
		guid(7), guid(5000)).is(200).has("labels.organization_guid.#", "5000")
	for _, i := range []int{0, 2499, 4999, 5000} {
		f.get(labelled(visibilities, "organization_guid eq '%s'", guid(i))).is(200).has("num_items", "1", "items.0.id", idIn(visibility))
	}
	f.get(labelled(visibilities, "organization_guid eq '%s'", guid(7))).has("num_items", "0")
	cf.create(cf.at(unique("i")), "small", `"organization_guid":"`+guid(4321)+`"`).is(201)
	cf.create(cf.at(unique("i")), "small", `"organization_guid":"`+guid(7)+`"`).fails(400, "BadRequest")
}
