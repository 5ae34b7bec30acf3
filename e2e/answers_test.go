package e2e_test

import (
	"net/http"
	"strings"
	"testing"

	tb "servicemanager/e2e/testbroker"
)

// untilSaid waits until an operation's broker_message has a text.
func (c client) untilSaid(operation, text string) (op reply) {
	c.t.Helper()
	eventually(c.t, "the broker_message has "+text, func() bool {
		c.post(operations+"/"+idIn(operation)+"/retry", "")
		op = c.get(operation)
		return strings.Contains(op.str("broker_message"), text)
	})
	return op
}

func TestAPollThatCannotBeReadIsExplained(t *testing.T) {
	f := setup(t)
	f.broker.Hold(true)
	ours := f.provision("async", "")
	p, id := f.platform("kubernetes"), unique("i")
	p.unchecked = true
	p.create(p.at(id), "async").is(202)
	theirs := instances + "/" + id + "?attach_last_operations=true"
	for why, answer := range map[string]tb.Answer{
		`the state "deploying"`: {Status: 200, Body: `{"state":"deploying"}`},
		`the state "Succeeded"`: {Status: 200, Body: `{"state":"Succeeded"}`},
		"no state":              {Status: 200, Body: `{"status":"succeeded"}`},
		"not a JSON object":     {Status: 200, Body: `<html>`},
		"the status 202":        {Status: 202, Body: `{"state":"succeeded"}`},
	} {
		f.broker.Always(tb.Poll, answer)
		p.get(p.at(id) + "/last_operation").is(answer.Status)
		f.get(theirs).mentions("last_operation.broker_message", "could not be read", why)
		f.broker.Always(tb.Poll, tb.Answer{})
		p.get(p.at(id) + "/last_operation").is(200)
		f.get(theirs).has("last_operation.broker_message", "Still working.")
	}
	f.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"deploying","description":"Step 2"}`})
	// The worker has been polling all along and may have seen this state above, so only the description marks the new answer.
	f.untilSaid(ours.operation(), "Step 2").mentions("broker_message", "could not be read", `the state "deploying"`).has("state", "in progress")
	f.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
	ours.ends("succeeded").has("broker_message", "")
}

func TestARunningOperationShowsTheBrokersProgress(t *testing.T) {
	f := setup(t)
	working := func(text string) {
		f.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"in progress","description":"` + text + `"}`})
	}
	working("Creating disks (40%)")
	pending := f.provision("async", "")
	f.untilSaid(pending.operation(), "40%").has("description", "Creating disks (40%)")
	working("Creating disks (80%)")
	f.untilSaid(pending.operation(), "80%")
	f.get(pending.resource()+"?attach_last_operations=true").has("last_operation.description", "Creating disks (80%)")
	f.broker.Always(tb.Poll, brokerDown)
	f.untilSaid(pending.operation(), "500").has("description", "Creating disks (80%)")
	f.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
	pending.ends("succeeded").has("description", "create service instance")

	p, id := f.platform("kubernetes"), unique("i")
	p.create(p.at(id), "async").is(202)
	for _, text := range []string{"Booting", "Booting still"} {
		working(text)
		p.get(p.at(id) + "/last_operation").is(200)
		f.get(instances+"/"+id+"?attach_last_operations=true").has("last_operation.description", text)
	}
	f.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"succeeded"}`})
	p.get(p.at(id) + "/last_operation").is(200)
	f.get(instances+"/"+id).has("last_operation.description", "create service instance")
}

func TestAnExpiryIsReadOrExplained(t *testing.T) {
	f := setup(t)
	instance := f.instance("small")
	bindWith := func(metadata string) reply {
		f.broker.Next(tb.Bind, tb.Answer{Status: 201, Effect: true, Body: `{"metadata":` + metadata + `}`})
		return f.get(f.binding(instance))
	}
	for _, text := range []string{
		"2031-01-01 00:00:00 +0000 UTC", "2031-01-01 01:00:00.000 +0100 CET m=+3600.01", "2031-01-01 00:00:00+00:00", "2030-12-31T19:00:00-0500",
		"Wed, 01 Jan 2031 00:00:00 GMT",
	} {
		bindWith(`{"expires_at":"`+text+`"}`).has("expires_at", "2031-01-01T00:00:00.000000Z", "last_operation.broker_message", "")
	}
	for _, value := range []string{`"01/02/2031"`, `"2031-01-01T00:00:00"`, `1924992000`} {
		bindWith(`{"expires_at":`+value+`,"renew_before":"2030-01-01T00:00:00Z"}`).has("expires_at", "", "renew_before", "2030-01-01T00:00:00.000000Z").
			mentions("last_operation.broker_message", "expires_at could not be read")
	}
	bindWith(`{"renew_before":"soon"}`).mentions("last_operation.broker_message", "renew_before could not be read")

	// A platform's asynchronous bind shows its metadata only in a later fetch.
	p, id, binding := f.platform("kubernetes"), unique("i"), unique("b")
	p.create(p.at(id), "small").is(201)
	p.create(p.at(id, binding), "small").is(201)
	f.broker.Next(tb.FetchBinding, tb.Answer{Status: 200, Body: `{"metadata":{"expires_at":"soon"}}`})
	p.get(p.at(id, binding)).is(200)
	f.get(bindings+"/"+binding).mentions("last_operation.broker_message", "expires_at could not be read")
}

func TestWhateverElseIsDroppedFromAnAnswerIsExplained(t *testing.T) {
	f := setup(t)
	f.broker.Next(tb.Provision, tb.Answer{Status: 202, Effect: true, Body: `{"metadata":"text","dashboard_url":"` + strings.Repeat("x", 5000) + `"}`})
	f.broker.Next(tb.Fetch, tb.Answer{Status: 200, Body: `<html>`})
	instance := f.instance("async")
	f.get(operations+"/"+f.get(instance).str("last_operation.id")).
		mentions("broker_message", "metadata was dropped", "dashboard_url was dropped", "not a JSON object")

	f.broker.Next(tb.Update, tb.Answer{Status: 400, Body: `{"description":"no","instance_usable":"false"}`})
	f.patch(instance+"?async=true", `{"parameters":{}}`).ends("failed").mentions("broker_message", "instance_usable could not be read")
	f.broker.Next(tb.Provision, tb.Answer{Status: 201, Body: `{"dashboard_url":7}`})
	f.provision("small", "").fails(502, "BrokerError", "wrong type, dashboard_url")
}

func TestAnErrorNamesTheTargetOfARedirect(t *testing.T) {
	f := setup(t)
	instance, p := f.instance("small"), f.platform("kubernetes")
	target := f.server.URL + "/moved"
	withPassword := strings.Replace(target, "//", "//user:"+tb.Secret+"@", 1)
	for _, kind := range []tb.Kind{tb.Deprovision, tb.Provision, tb.Bind, tb.Catalog} {
		f.broker.Always(kind, tb.Answer{Status: 301, Header: http.Header{"Location": {withPassword}}})
	}
	for _, r := range []reply{
		f.delete(instance), f.provision("small", ""), f.bind(instance, ""), f.patch(f.brokerPath, `{}`), p.create(p.at(unique("i")), "small"),
	} {
		r.fails(502, "BrokerError", "301", target)
	}
	f.called(tb.Stray, 0)
}

func TestAnErrorWithoutADescriptionCarriesTheBrokersReason(t *testing.T) {
	f := setup(t)
	for _, body := range []string{
		`{"path":"` + strings.Repeat("/long", 60) + `","error":"Bad Request","message":"quota used up"}`,
		`{"error":"invalid","error_description":"quota used up"}`,
		`{"error":"Bad Request","errors":[{"why":"quota used up"}]}`,
		`{"error":"Bad Request","description":{"text":"quota used up"}}`,
		`{"error":{"message":"quota used up"}}`,
	} {
		f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: body})
		f.provision("small", "").fails(400, "BrokerError", "quota used up").mentions("broker_error.Description", "quota used up")
	}
	f.broker.Next(tb.Provision, tb.Answer{Status: 400, Body: `{"error":"BadSize","description":""}`})
	f.provision("small", "").has("description", `The broker "`+f.brokerName+`" answered 400 BadSize.`)
	for _, reason := range []string{`"message":"quota used up"`, `"error":"quota used up"`, `"error":{"message":"quota used up"}`} {
		f.broker.Always(tb.Poll, tb.Answer{Status: 200, Body: `{"state":"failed",` + reason + `}`})
		f.provision("async", "?async=true").ends("failed").says("quota used up")
	}
	f.broker.Always(tb.Poll, tb.Answer{})
	f.agrees()
}

func TestGoneOn404(t *testing.T) {
	f := setup(t)
	notFound := tb.Answer{Status: 404, Body: "<html>"}
	instance, polled := f.instance("small"), f.instance("async")
	binding := f.binding(instance)
	f.broker.Next(tb.Provision, brokerDown)
	f.broker.Always(tb.Deprovision, notFound)
	f.broker.Always(tb.Unbind, notFound)
	f.provision("small", "").is(502)
	f.delete(binding).fails(502, "BrokerError", "404")
	f.awaitCalls(tb.Deprovision, 2)
	equal(t, "orphans without the field", len(f.orphans(instances)), 1)

	f.patch(f.brokerPath, `{"gone_on_404":true}`).is(200).has("gone_on_404", "true")
	eventually(t, "the orphan has gone", func() bool { return f.orphans(instances) == nil })
	f.delete(binding).succeeded()
	f.delete(instance).succeeded()

	p, direct, accepted := f.platform("kubernetes"), unique("i"), unique("i")
	p.create(p.at(direct), "small").is(201)
	p.create(p.at(accepted), "small").is(201)
	p.remove(p.at(direct), "small").is(410)
	f.broker.Always(tb.Deprovision, tb.Answer{Status: 202, Body: "{}"})
	f.broker.Always(tb.Poll, notFound)
	p.remove(p.at(accepted), "small").is(202)
	p.get(p.at(accepted) + "/last_operation").is(410)
	f.delete(polled).ends("succeeded")
	f.get(f.own(instances)).has("num_items", "0")

	// The poll of a create confirms nothing.
	f.untilSaid(f.provision("async", "").operation(), "404").has("state", "in progress")
	f.delete(f.brokerPath + "?force=true").succeeded()
}

func TestAnHTMLErrorNamesTheBroker(t *testing.T) {
	f := setup(t)
	p := f.platform("kubernetes")
	f.broker.Always(tb.Provision, tb.Answer{Status: 502, Body: "<html>\n<h1>Bad Gateway</h1> " + brokerPassword + strings.Repeat(" padding", 500)})
	for _, r := range []reply{f.provision("small", ""), p.create(p.at(unique("i")), "small")} {
		r.fails(502, "BrokerError", f.brokerName, "502", "<h1>Bad Gateway</h1>").has("broker_error.StatusCode", "502")
		if len(r.str("description")) > 400 || strings.Contains(r.body, tb.Secret) {
			t.Errorf("too much is shown: %v", r)
		}
	}
}
