package e2e_test

import (
	"fmt"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
	"servicemanager/e2e/testdump"
)

const backupSchema = `{"type":"object","required":["region"],"properties":{"region":{"type":"string","default":"eu"},"size":{"type":"integer"},
	"backup":{"type":"object","properties":{"days":{"type":"integer"},"window":{"type":"string"}}}}}`

func holding(parameters string) tb.Answer {
	return tb.Answer{Status: 200, Body: `{"parameters":` + parameters + `}`}
}

func succeeding(binding string) string {
	return fmt.Sprintf(`"predecessor_binding_id":%q`, idIn(binding))
}

// takenOver returns an instance with a binding, which a platform has made and an admin has transferred.
func (f *fixture) takenOver(plan string) (instance, binding string) {
	p := f.platform("kubernetes")
	id, bindingID := unique("instance"), unique("binding")
	p.create(p.at(id), plan).is(201)
	p.create(p.at(id, bindingID), plan).is(201)
	f.patch(instances+"/"+id+"?async=false", `{"platform_id":"service-manager"}`).succeeded()
	return instances + "/" + id, bindings + "/" + bindingID
}

// inBothWays runs a test on an imported instance and on a transferred one. Each has a binding.
func inBothWays(t *testing.T, catalog string, test func(f *fixture, instance, binding string)) {
	t.Run("imported", func(t *testing.T) {
		localOnly(t, "needs a table of its own")
		t.Parallel()
		m := newMoveOf(t, catalog)
		id := m.oldInstance("small", testdump.Row{"context": `{"platform":"service-manager"}`})
		bindingID := m.oldBinding(id, testdump.Row{"context": `{"platform":"service-manager"}`})
		m.arrive()
		test(m.fixture, instances+"/"+id, bindings+"/"+bindingID)
	})
	t.Run("transferred", func(t *testing.T) {
		parallel(t)
		f := shared.register(t, catalog)
		instance, binding := f.takenOver("small")
		test(f, instance, binding)
	})
}

func TestARotationNeverTakesUnknownParametersForNone(t *testing.T) {
	inBothWays(t, tb.WithPlans(tb.Plan("small")), func(f *fixture, instance, binding string) {
		f.broker.Next(tb.FetchBinding, holding(`{"role": "read-only"}`))
		successor := f.binding(instance, succeeding(binding))
		f.lastSent(tb.Bind).has("parameters", `{"role":"read-only"}`)
		f.get(binding).has("unknown_parameters", "true")
		f.get(successor).has("unknown_parameters", "")

		f.broker.Next(tb.FetchBinding, tb.Answer{Status: 200, Body: "{}"}, holding(`{"login":{"password":"********"}}`), tb.Answer{Status: 404, Body: "{}"})
		for range 2 {
			f.bind(instance, "", succeeding(binding)).fails(400, "BadRequest", "parameters are not known")
		}
		f.bind(instance, "", succeeding(binding)).is(502)
		f.called(tb.Bind, 2)
		f.binding(instance, succeeding(binding), `"parameters":{"role":"given"}`)
		f.lastSent(tb.Bind).has("parameters", `{"role":"given"}`)
	})
}

func TestAFailedRotationIsRepeatedAsItWasAsked(t *testing.T) {
	inBothWays(t, tb.WithPlans(tb.Plan("small")), func(f *fixture, instance, binding string) {
		f.broker.Always(tb.FetchBinding, holding(`{"role":"the broker's"}`))
		for sent, members := range map[string][]string{
			`{"role":"given"}`:        {succeeding(binding), `"parameters":{"role":"given"}`},
			`{"role":"the broker's"}`: {succeeding(binding)},
		} {
			failed := f.failure(tb.Bind, func() reply { return f.bind(instance, "?async=true", members...) })
			f.post(failed+"/retry", "").ends("succeeded")
			f.lastSent(tb.Bind).has("parameters", sent)
		}
	})
}

func TestAnOSBRotationLeavesTheParametersUnknown(t *testing.T) {
	inBothWays(t, tb.WithPlans(tb.Plan("small", `"binding_rotatable":true`)), func(f *fixture, instance, binding string) {
		f.get(f.binding(instance, succeeding(binding))).has("unknown_parameters", "true")
		f.called(tb.FetchBinding, 0)
	})
}

func TestAnEditBeginsWithTheBrokersParameters(t *testing.T) {
	inBothWays(t, tb.WithPlans(planWith("small", backupSchema)), func(f *fixture, instance, _ string) {
		// An update gives the instance our own context, which must not make it look like one of ours.
		f.patch(instance+"?async=false", `{"name":%q}`, unique("renamed")).succeeded()
		f.broker.Always(tb.Fetch, holding(`{"region":"us","backup":{"days":7,"window":"02:00"}}`))
		own := f.system.adminsBrowser(f.t).get(pageOf(instance))
		own.press("Show parameters").shows(`"window": "02:00"`, "that its broker reports")
		own.press("Edit").holds("p/backup/days", "7").press("Save changes", "p/backup/days", "14").settled().shows("The change is saved")
		f.lastSent(tb.Update).has("parameters", `{"backup":{"days":14,"window":"02:00"},"region":"us"}`)

		// The broker fails between the opening and the sending, when another region is stored than it has.
		f.broker.Always(tb.Fetch, holding(`{"region":"moved"}`))
		form := own.press("Edit")
		f.broker.Always(tb.Fetch, tb.Answer{Status: 404, Body: "{}"})
		form.press("Save changes", "p/size", "2").settled()
		f.lastSent(tb.Update).has("parameters", `{"size":2,"region":"moved"}`)
	})
}

func TestWhatNobodyKnowsIsNotOverwrittenUnseen(t *testing.T) {
	catalog := tb.CatalogOf(tb.Service("db", `"bindable":true`, planWith("small", backupSchema)))
	inBothWays(t, catalog, func(f *fixture, instance, binding string) {
		f.get(instance+"/parameters?source=whole").fails(400, "BadRequest", "not known")
		b := f.system.adminsBrowser(f.t)
		b.get(pageOf(instance)).press("Show parameters").shows("Its parameters are unknown")
		form := b.get(pageOf(instance)).press("Edit").shows("Its parameters are unknown").holds("p/region", "")
		refused := form.press("Save changes", "p/backup/days", "14").is(400).shows("overwritten unseen")
		f.called(tb.Update, 0)
		box := refused.dom.Find("[name^=replace]").AttrOr("name", "")
		refused.press("Save changes", "+"+box, "on").settled().press("Edit").press("Save changes", "p/size", "2", "p/backup/days", "15").settled()
		f.lastSent(tb.Update).has("parameters", `{"size":2,"backup":{"days":15}}`)

		rotation := b.get(pageOf(binding)).follow("Rotate").press("Create the new binding").is(400).shows("parameters are not known")
		rotation = rotation.press("Create the new binding", "p/region", "us").is(400)
		equal(f.t, "the fault is at the choice", strings.Contains(rotation.faultAt("source"), "Choose those"), true)
		f.called(tb.Bind, 1)
		rotation.press("Create the new binding", "source", "given").settled().shows("The new binding is ready")
		f.lastSent(tb.Bind).has("parameters", `{"region":"us"}`)
	})
}
