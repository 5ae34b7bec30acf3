package e2e_test

import (
	"testing"

	tb "servicemanager/e2e/testbroker"
)

func TestACleanUpOutlastsACreateThatAGatewayCutOff(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Provision, tb.Answer{Status: 504, Body: "<html>"})
	pending := f.provision("small", "?async=true")
	pending.ends("failed")
	f.awaitCalls(tb.Deprovision, 1) // which finds nothing
	f.landLate(f.called(tb.Provision, 1)[0])
	f.agrees()
	f.called(tb.Deprovision, 2)
}

// landLate has the broker do the work of a provision that it has already answered.
func (f *fixture) landLate(provision tb.Call) {
	f.t.Helper()
	direct := client{t: f.t, base: f.server.URL, header: provision.Header, unchecked: true}
	direct.do("PUT", "/v2/service_instances/"+provision.Instance, provision.Body).is(201)
}

func TestARepeatThatOvertakesItsFirstCreateLeavesNoOrphan(t *testing.T) {
	f := setup(t)
	p, id, first, repeated := f.platform("kubernetes"), unique("i"), make(chan reply, 1), make(chan struct{})
	f.broker.Next(tb.Provision, tb.Answer{Until: repeated})
	go func() { first <- p.create(p.at(id), "small") }()
	f.awaitCalls(tb.Provision, 1)
	p.create(p.at(id), "small").is(200)
	close(repeated)
	(<-first).is(201)
	p.remove(p.at(id), "small").is(200)
	f.get(instances+"/"+id).fails(404, "NotFound")
}

func TestADeleteWhoseAnswerIsOlderThanTheCreates(t *testing.T) {
	f := setup(t)
	p, id := f.platform("kubernetes"), unique("i")
	replies, created, deleted := make(chan reply), make(chan struct{}), make(chan struct{})
	f.broker.Next(tb.Provision, tb.Answer{Until: created})
	f.broker.Next(tb.Deprovision, tb.Answer{Status: 410, Body: "{}", Until: deleted})
	go func() { replies <- p.create(p.at(id), "small") }()
	f.awaitCalls(tb.Provision, 1)
	go func() { replies <- p.remove(p.at(id), "small") }()
	f.awaitCalls(tb.Deprovision, 1)
	close(created)
	(<-replies).is(201)
	close(deleted)
	(<-replies).is(410)
	sameSet(t, "orphans", f.orphans(instances), id)
	f.delete(instances + "/" + id + "?cascade=true&force=true").is(202)
	f.agrees()
}

func TestACreateWhoseOutcomeIsUnknownLeavesAnOrphan(t *testing.T) {
	parallel(t)
	for _, slow := range []string{"false", "true"} {
		f := shared.register(t, usualCatalog, `"public_plans":true,"slow":`+slow)
		p := f.platform("cloudfoundry")
		for n, failure := range []tb.Answer{{Status: 502, Body: "<html>"}, {Status: 503}, {Status: 504}, {Status: 500, Drop: true}} {
			id := unique("i")
			f.broker.Next(tb.Provision, failure)
			p.unchecked = true
			p.create(p.at(id), "small").is([]int{502, 503, 504, 502}[n])
			p.remove(p.at(id), "small").is(410)
			f.landLate(f.called(tb.Provision, 2*n+1)[2*n])
			sameSet(t, "orphans", f.orphans(instances), id)
			p.remove(p.at(id), "small").is(200)
			f.agrees()
		}
	}
}
