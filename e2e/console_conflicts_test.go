package e2e_test

import (
	"fmt"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

const overtaken = "Someone else has changed"

func TestTheConsoleUndoesNoChangeOfAField(t *testing.T) {
	f := setup(t)
	b, leaving, staying := shared.adminsBrowser(t), unique("leaving"), unique("staying")
	record, _ := f.addTenant(fmt.Sprintf(`"client_ids":[%q,%q]`, leaving, staying))
	form := b.get(pageOf(record) + "/edit")
	f.patch(record, `{"client_ids":[%q]}`, staying).is(200)
	typed := leaving + "\r\n" + staying + "\r\n" + unique("added")
	form.press("Save changes", "clients", typed).is(409).shows(overtaken, "Clients").holds("clients", typed).press("Save changes").is(409)
	f.get(record).has("client_ids", `["`+staying+`"]`)

	form = b.get(pageOf(f.brokerPath) + "/edit")
	f.patch(f.brokerPath, `{"description":"theirs"}`).succeeded()
	form.press("Preview", "description", "mine").is(409).shows(overtaken)
	form.press("Preview", "username", "sm", "password", tb.Secret).is(412)
	f.get(f.brokerPath).has("description", "theirs")
}

func TestTheConsoleUndoesNoChangeInsideAGroupOfParameters(t *testing.T) {
	parallel(t)
	f := shared.register(t, tb.WithPlans(planWith("small", `{"properties":{"size":{"type":"integer"},
		"backup":{"properties":{"hour":{"type":"integer"},"days":{"type":"integer"}}}}}`)))
	instance := f.instance("small", `"parameters":{"size":1,"backup":{"hour":1,"days":1}}`)
	form := shared.adminsBrowser(t).get(pageOf(instance)).press("Edit")
	f.patch(instance+"?async=false", `{"name":%q,"parameters":{"backup":{"hour":1,"days":30}}}`, unique("theirs")).succeeded()
	form.press("Save changes", "p/backup/hour", "2").is(409).shows(overtaken, "backup").holds("p/backup/hour", "2")
	form.press("Save changes", "name", unique("mine")).is(409).shows(overtaken, "Name")
	form.press("Save changes", "p/size", "2").settled().shows("The change is saved")
	f.get(instance+"/parameters?source=stored").has("size", "2", "backup.days", "30", "backup.hour", "1")
}

func TestTheConsoleDeletesOnlyTheVersionThatItShowed(t *testing.T) {
	s := private(t, "needs to know the grid's columns", noChange)
	f := s.register(t, usualCatalog, `"public_plans":false`)
	b, p := s.adminsBrowser(t), f.platform("cloudfoundry")
	visibility := f.show("small", p.id)
	grid, form := b.get("visibilities"), b.get(pageOf(visibility)+"/delete")
	f.patch(visibility, `{"labels":[{"op":"add","key":"organization_guid","values":["org-1"]}]}`).is(200)
	grid.press("Save changes", "-cell", f.plan["small"]+" "+p.id).is(409).shows(overtaken)
	form = form.press("Delete visibility", "confirm", "small").is(412).shows("has changed since", "org-1")
	f.get(visibility).is(200)
	form.press("Delete visibility").shows("It has been deleted")
}
